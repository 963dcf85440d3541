if(CRUSTMAG_PYTHON)
  find_package(Python 3.10 QUIET COMPONENTS Interpreter Development.Module GLOBAL)
endif()
if(CRUSTMAG_PYTHON AND Python_FOUND)
  execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
    OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  find_package(nanobind CONFIG QUIET)
endif()
if(NOT CRUSTMAG_PYTHON OR NOT nanobind_FOUND)
  if(SKBUILD)
    message(FATAL_ERROR "The wheel needs Python's headers (python3-dev) and nanobind")
  endif()
  message(STATUS "Left out: the Python module (it needs Python's headers and nanobind)")
  return()
endif()

set(CMAKE_UNITY_BUILD OFF)
nanobind_add_module(_core NOMINSIZE NB_SUPPRESS_WARNINGS bindings.cpp)
target_link_libraries(_core PRIVATE crustmag_api crustmag_warnings)

# The build tree holds an importable package: put its python/ folder on PYTHONPATH.
set(package ${CMAKE_CURRENT_BINARY_DIR}/crustmag)
set_target_properties(_core PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
file(MAKE_DIRECTORY ${package})
file(GLOB files CONFIGURE_DEPENDS crustmag/*.py crustmag/*.pyi crustmag/py.typed)
foreach(path IN LISTS files ITEMS ${PROJECT_BINARY_DIR}/crustmag ${PROJECT_BINARY_DIR}/libcrustmag_cuda.so)
  get_filename_component(name ${path} NAME)
  file(CREATE_LINK ${path} ${package}/${name} SYMBOLIC)
endforeach()

set(writer ${PROJECT_SOURCE_DIR}/scripts/python_options.py)
add_custom_command(OUTPUT ${package}/_options.py DEPENDS crustmag_program ${writer}
  COMMAND ${Python_EXECUTABLE} ${writer} $<TARGET_FILE:crustmag_program> ${package}/_options.py)
add_custom_target(python_options ALL DEPENDS ${package}/_options.py)
