# The CUDA sources, compiled by the host compiler against the double. It is never installed.
get_target_property(names crustmag_cuda SOURCES)
list(TRANSFORM names PREPEND ${PROJECT_SOURCE_DIR}/cuda/ OUTPUT_VARIABLE cuda_sources)
set_source_files_properties(${cuda_sources} PROPERTIES LANGUAGE CXX)

add_library(cuda_double OBJECT ${cuda_sources} cublas.cpp cusolver.cpp device_memory.cpp runtime.cpp)
set_target_properties(cuda_double PROPERTIES UNITY_BUILD OFF)
target_include_directories(cuda_double PUBLIC . ${PROJECT_SOURCE_DIR}/cuda
  ${PROJECT_BINARY_DIR}/layers/core ${PROJECT_BINARY_DIR}/layers/physics ${PROJECT_BINARY_DIR}/layers/backend)
get_directory_property(toolkit DIRECTORY ${PROJECT_SOURCE_DIR}/cuda DEFINITION CUDAToolkit_INCLUDE_DIRS)
list(TRANSFORM toolkit APPEND /cccl OUTPUT_VARIABLE thrust_folders)
target_include_directories(cuda_double SYSTEM PUBLIC ${toolkit} ${thrust_folders})
target_compile_definitions(cuda_double PUBLIC THRUST_DEVICE_SYSTEM=THRUST_DEVICE_SYSTEM_OMP)
target_link_libraries(cuda_double PUBLIC crustmag_blas crustmag_warnings OpenMP::OpenMP_CXX)

add_library(crustmag_cuda_double MODULE)
target_link_libraries(crustmag_cuda_double PRIVATE cuda_double)
target_link_options(crustmag_cuda_double PRIVATE -Wl,-Bsymbolic)

add_executable(cuda_double_test strictness_test.cpp)
target_link_libraries(cuda_double_test PRIVATE cuda_double doctest::doctest)
add_test(NAME strictness:double COMMAND cuda_double_test)
