"""One configuration in every format and dialect, and our files in other programs' readers."""

import ase.io
import meshio
import numpy as np
import pytest
from running import DATA, MOTION, error, numbers, rows, run
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader, vtkXMLPolyDataReader

THREE = (DATA / "three.csv").read_text()
LOADS = ["--loads-file", DATA / "three.forces"]


def motions(*arguments, text=None):
    return numbers(run("mobility", *arguments, "--tol", 1e-2, text=text).stdout, MOTION)


@pytest.fixture(scope="module")
def want():
    return motions("-", text=THREE)


@pytest.mark.parametrize("call", [["three.xyz"], ["three.dump"], ["three.data", *LOADS]])
def test_other_programs_files(want, call):
    assert error(motions(DATA / call[0], *call[1:]), want) < 1e-6
    assert error(motions("-", *call[1:], text=(DATA / call[0]).read_text()), want) < 1e-6
    assert "periodic" in run("elastance", DATA / call[0], "--set", "charge=1").stderr


def test_clones_take_their_shape_from_an_option():
    shape = ["--axes", "0.4,0.6,1"]
    got = motions(DATA / "three.clones", *shape, *LOADS)
    assert error(got, motions("-", *shape, text=THREE)) < 1e-6


def test_unknown_dump_columns_need_a_mapping(want):
    dump = (DATA / "three.dump").read_text().replace("c_orient", "c_q")
    assert "--rename" in run("mobility", "-", text=dump, status=1).stderr
    names = "c_q[1]=quati,c_q[2]=quatj,c_q[3]=quatk,c_q[4]=quatw"
    assert error(motions("-", "--rename", names, text=dump), want) < 1e-6


def each_cell(change):
    return "".join(",".join(map(change, line.split(","))) + "\n" for line in THREE.splitlines())


DIALECTS = {
    "byte-order mark": THREE.encode("utf-8-sig"),
    "UTF-16": THREE.encode("utf-16"),
    "UTF-16 with no mark": THREE.encode("utf-16-be"),
    "code page": ("Größen in µm\n" + THREE).encode("cp1252"),
    "CRLF": THREE.replace("\n", "\r\n"),
    "CR": THREE.replace("\n", "\r"),
    "tabs": THREE.replace(",", "\t"),
    "decimal commas": THREE.replace(",", ";").replace(".", ","),
    "aligned": each_cell(lambda cell: cell.rjust(8)).replace(",", ""),
    "quotes": each_cell(lambda cell: f'"{cell}"'),
    "capitals": THREE.upper(),
    "blank rows and comments": THREE.replace("\n", "\n\n# a remark\n,,,\n"),
    "title": "Three bodies, run 7\n\n" + THREE,
    "NumPy": "# " + THREE.replace(",", " "),
    "Fortran": THREE.replace("0.5", "5.0D-1"),
}


@pytest.mark.parametrize("name", DIALECTS)
def test_tables_as_people_save_them(want, name):
    assert (motions("-", text=DIALECTS[name]) == want).all()


def test_a_misspelt_load_is_not_a_silent_zero():
    done = run("mobility", "-", "--quiet", text="x,y,z,radius,fx,Fzz\n0,0,0,1,1,1\n")
    assert "'Fzz'" in done.stderr and "fz" in done.stderr


def test_xyz_opens_in_ase_and_reads_back(want, tmp_path):
    notes = ["note", "two words", "", "<&%20>"]
    table = "".join(f"{a},{b}\n" for a, b in zip(THREE.splitlines(), notes, strict=True))
    run("mobility", "-", "--tol", 1e-2, "-o", tmp_path / "out.xyz", text=table)
    atoms = ase.io.read(tmp_path / "out.xyz")
    assert (atoms.positions == numbers(THREE, "x y z")).all()
    assert (atoms.arrays["orientation"] == numbers(THREE, "qx qy qz qw")).all()
    assert (atoms.arrays["velo"] == want[:, :3]).all()
    again = run("mobility", tmp_path / "out.xyz", "--tol", 1e-2).stdout
    assert [row["note"] for row in rows(again)] == notes[1:]
    assert (numbers(again, MOTION) == want).all()


def read_vtk(reader, path):
    reader.SetFileName(str(path))
    reader.Update()
    return reader.GetOutput()


@pytest.mark.parametrize("extension", ["vtu", "vti"])
def test_fields_open_in_vtk_and_meshio(tmp_path, extension):
    path = tmp_path / f"fields.{extension}"
    grid = ["--grid", "-2,2,5,-3,3,4,0,1,2", "--fields", path]
    run("capacitance", "-", *grid, text="x,y,z,radius,potential\n0,0,0,1.2,1\n")
    if extension == "vtu":
        mesh = meshio.read(path)
        points, potential = mesh.points, mesh.point_data["potential"].ravel()
    else:
        image = read_vtk(vtkXMLImageDataReader(), path)
        points = np.array([image.GetPoint(k) for k in range(40)])
        potential = vtk_to_numpy(image.GetPointData().GetArray("potential"))
    assert error(potential, np.minimum(1, 1.2 / np.linalg.norm(points, axis=1))) < 1e-4


def test_surfaces_open_in_vtk_as_closed_meshes(tmp_path):
    table = "x,y,z,shape,a,b,c,charge\n0,0,0,sphere,1,1,1,2\n0,0,5,torus,3,1,,-3\n"
    run("elastance", "-", "--tol", 1e-3, "--surfaces", tmp_path / "s.vtp", text=table)
    mesh = read_vtk(vtkXMLPolyDataReader(), tmp_path / "s.vtp")
    area, density, owner = (
        vtk_to_numpy(mesh.GetPointData().GetArray(n))
        for n in ("area", "charge_density", "particle")
    )
    assert error([(area * density)[owner == k].sum() for k in (1, 2)], [2, -3]) < 1e-3
    edges = len(vtk_to_numpy(mesh.GetPolys().GetConnectivityArray())) // 2
    assert mesh.GetNumberOfPoints() - edges + mesh.GetNumberOfPolys() == 2 + 0  # Euler's
