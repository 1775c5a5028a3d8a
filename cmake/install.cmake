# What `cmake --install` gives: a C library with its packages, or the inside of a wheel.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

if(APPLE)
  set(origin @loader_path)
else()
  set(origin $ORIGIN)
endif()

if(SKBUILD)
  set_target_properties(mfsolve program PROPERTIES INSTALL_RPATH ${origin})
  install(TARGETS mfsolve program DESTINATION mfsolve/native)
  return()
endif()

set(libraries mfsolve mfsolve_static)
set(programs program)
install(FILES include/mfsolve.h TYPE INCLUDE)
if(MFS_MPI)
  list(APPEND libraries mfsolve_mpi)
  list(APPEND programs program_mpi)
  install(FILES include/mfsolve_mpi.h TYPE INCLUDE)
endif()

get_filename_component(blas_folder ${MFS_OPENBLAS} DIRECTORY)
file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(${libraries} PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
set_target_properties(${programs} PROPERTIES INSTALL_RPATH ${origin}/${bin_to_lib})
install(TARGETS ${libraries} EXPORT targets)
install(TARGETS ${programs})

set(package ${CMAKE_INSTALL_LIBDIR}/cmake/mfsolve)
install(EXPORT targets NAMESPACE mfsolve:: FILE mfsolve-targets.cmake DESTINATION ${package})
configure_file(cmake/mfsolve-config.cmake.in mfsolve-config.cmake @ONLY)
write_basic_package_version_file(mfsolve-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/mfsolve-config.cmake
              ${PROJECT_BINARY_DIR}/mfsolve-config-version.cmake DESTINATION ${package})

file(RELATIVE_PATH pc_to_include ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig
     ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/mfsolve.pc.in mfsolve.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/mfsolve.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
