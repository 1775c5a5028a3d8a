cmake_minimum_required(VERSION 3.19)
file(STRINGS include/mfsolve.h version REGEX "define MFS_VERSION")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version}")
project(mfsolve VERSION ${version} LANGUAGES C)

option(MFS_TESTS "Build the tests, examples and benchmarks" OFF)
option(MFS_MPI "Also build libmfsolve_mpi and mfsolve-mpi" OFF)
option(MFS_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(MFS_TUNING "Take the fitted constants from the environment, for bench/refit.py" OFF)
option(MFS_WERROR "Treat warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_definitions(_XOPEN_SOURCE=700)
add_compile_options(-Wall -Wextra -Wshadow -Wno-psabi -fno-math-errno -fno-trapping-math
                    $<$<BOOL:${MFS_WERROR}>:-Werror>)
if(MFS_SANITIZE)
  add_compile_options(-g1 -fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

find_package(OpenMP REQUIRED COMPONENTS C)
find_package(ZLIB REQUIRED)
if(SKBUILD)
  include(cmake/wheel_blas.cmake)
endif()
# Debian keeps each threading model of OpenBLAS in a folder of its own. OpenMP's is preferred,
# since it shares our threads.
find_library(MFS_OPENBLAS NAMES openblas REQUIRED
             HINTS /usr/lib/${CMAKE_LIBRARY_ARCHITECTURE}/openblas-openmp
                   /opt/homebrew/opt/openblas/lib)

# The kernels, once for each instruction set and precision.
set(variants "portable:0:")
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  list(APPEND variants "avx2:32:-mavx2 -mfma" "avx512:64:-mavx512f -mavx512dq -mfma")
  set_source_files_properties(src/kernel/dispatch.c PROPERTIES COMPILE_DEFINITIONS MFS_X86)
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  list(APPEND variants "neon:16:")
  set_source_files_properties(src/kernel/dispatch.c PROPERTIES COMPILE_DEFINITIONS MFS_ARM)
endif()
foreach(variant IN LISTS variants)
  string(REGEX MATCH "(.*):(.*):(.*)" _ "${variant}")
  set(name ${CMAKE_MATCH_1})
  set(vector_bytes ${CMAKE_MATCH_2})
  separate_arguments(flags UNIX_COMMAND "${CMAKE_MATCH_3}")
  foreach(precision single double)
    set(target kernels_${name}_${precision})
    add_library(${target} OBJECT src/kernel/variant.c)
    target_include_directories(${target} PRIVATE include src)
    target_compile_options(${target} PRIVATE ${flags} -ffp-contract=fast)
    if(MFS_SANITIZE) # or no vector stays in a register, and direct sums take three times as long
      target_compile_options(${target} PRIVATE -O3 -fno-sanitize-address-use-after-scope)
    endif()
    target_compile_definitions(${target} PRIVATE
      MFS_VARIANT=${name}_${precision} MFS_VARIANT_NAME="${name}" MFS_VECTOR_BYTES=${vector_bytes}
      MFS_REAL_BYTES=$<IF:$<STREQUAL:${precision},single>,4,8>)
    list(APPEND objects $<TARGET_OBJECTS:${target}>)
  endforeach()
endforeach()

file(GLOB sources CONFIGURE_DEPENDS src/*/*.c)
list(FILTER sources EXCLUDE REGEX "src/(kernel/variant|mpi/transport).c$")
set_source_files_properties(src/base/memory.c PROPERTIES COMPILE_DEFINITIONS _DEFAULT_SOURCE) # madvise
add_library(core OBJECT ${sources})
target_include_directories(core PRIVATE include src)
target_compile_definitions(core PRIVATE $<$<BOOL:${MFS_TUNING}>:MFS_TUNING>)
target_link_libraries(core PRIVATE OpenMP::OpenMP_C ZLIB::ZLIB)
list(APPEND objects $<TARGET_OBJECTS:core>)

function(mfs_library name type)
  add_library(${name} ${type} ${objects} ${ARGN})
  target_include_directories(${name} PRIVATE src PUBLIC
    $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
  target_link_libraries(${name} PRIVATE OpenMP::OpenMP_C ZLIB::ZLIB ${MFS_OPENBLAS} m)
  if(NOT SKBUILD) # a wheel holds no links
    set_target_properties(${name} PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
  endif()
endfunction()

file(GLOB program_sources CONFIGURE_DEPENDS cli/*.c)
add_library(commands OBJECT ${program_sources})
target_include_directories(commands PRIVATE include)
function(mfs_program name file library launcher)
  add_executable(${name} $<TARGET_OBJECTS:commands> cli/launch/${launcher})
  set_target_properties(${name} PROPERTIES OUTPUT_NAME ${file})
  target_link_libraries(${name} PRIVATE ${library} m)
endfunction()

mfs_library(mfsolve SHARED)
mfs_library(mfsolve_static STATIC)
set_target_properties(mfsolve_static PROPERTIES OUTPUT_NAME mfsolve)
mfs_program(program mfsolve mfsolve alone.c)

if(MFS_MPI)
  find_package(MPI REQUIRED COMPONENTS C)
  mfs_library(mfsolve_mpi SHARED src/mpi/transport.c)
  target_compile_definitions(mfsolve_mpi PRIVATE _GNU_SOURCE) # for the affinity mask
  target_link_libraries(mfsolve_mpi PUBLIC MPI::MPI_C)
  mfs_program(program_mpi mfsolve-mpi mfsolve_mpi ranks.c)
endif()

include(cmake/install.cmake)

if(MFS_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_executable(example examples/two_spheres.c)
  target_link_libraries(example PRIVATE mfsolve)
  add_test(NAME example COMMAND example)
  set_tests_properties(example PROPERTIES ENVIRONMENT OMP_NUM_THREADS=1)
  add_executable(bench_kernels bench/kernels.c)
  target_include_directories(bench_kernels PRIVATE src)
  target_link_libraries(bench_kernels PRIVATE mfsolve_static m)
  add_executable(bench_tilts bench/tilts.c)
  target_link_libraries(bench_tilts PRIVATE support)
endif()
