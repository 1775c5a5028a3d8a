find_library(MFS_CMOCKA cmocka REQUIRED)
add_library(support STATIC support.c exact.c spheroids.c)
target_include_directories(support PUBLIC . ${PROJECT_SOURCE_DIR}/src)
target_compile_definitions(support PUBLIC DATA="${CMAKE_CURRENT_SOURCE_DIR}/data/")
target_link_libraries(support PUBLIC mfsolve_static ${MFS_CMOCKA} m)

file(GLOB suites CONFIGURE_DEPENDS test_*.c)
foreach(source IN LISTS suites)
  get_filename_component(suite ${source} NAME_WE)
  add_executable(${suite} ${source})
  target_link_libraries(${suite} PRIVATE support)
  add_test(NAME ${suite} COMMAND ${suite})
  # Suites run side by side, and the one that is about threads asks for its own.
  set_tests_properties(${suite} PROPERTIES ENVIRONMENT "OMP_NUM_THREADS=1;OMP_WAIT_POLICY=passive")
endforeach()
# The long ones start first.
set_tests_properties(test_properties test_thermal test_contact test_references PROPERTIES COST 30)
target_link_options(test_failures PRIVATE -Wl,--wrap=malloc,--wrap=calloc,--wrap=realloc)
target_link_options(test_guards PRIVATE -Wl,--wrap=mfs_gmres_cycle,--wrap=mfs_blas_swap_threads)

add_executable(check_kernels kernels/check.c)
target_include_directories(check_kernels PRIVATE ${PROJECT_SOURCE_DIR}/src)
target_link_libraries(check_kernels PRIVATE mfsolve_static m)
add_test(NAME check_kernels COMMAND check_kernels portable)

if(MFS_MPI)
  add_executable(test_ranks mpi/test_ranks.c)
  target_link_libraries(test_ranks PRIVATE mfsolve_mpi ${MFS_CMOCKA} m)
  foreach(ranks 1 2 3)
    add_test(NAME test_ranks_${ranks} COMMAND ${MPIEXEC_EXECUTABLE} -n ${ranks} $<TARGET_FILE:test_ranks>)
    set_tests_properties(test_ranks_${ranks} PROPERTIES TIMEOUT 900 PROCESSORS ${ranks} ENVIRONMENT
      "OMP_NUM_THREADS=1;OMPI_ALLOW_RUN_AS_ROOT=1;OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1;OMPI_MCA_rmaps_base_oversubscribe=1;OMPI_MCA_btl=self,vader;ASAN_OPTIONS=detect_leaks=0")
  endforeach()
endif()
