# The examples through CMake:
#
#   cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build
cmake_minimum_required(VERSION 3.15)
project(aras_examples C)

option(WITH_FORTRAN "Build the Fortran example too" OFF)
if(WITH_FORTRAN)
  enable_language(Fortran)
endif()

find_package(aras 0.1 REQUIRED)

foreach(name shell groups newton)
  add_executable(${name} ${name}.c)
  target_link_libraries(${name} PRIVATE aras::aras)
endforeach()

if(WITH_FORTRAN)
  add_executable(poisson poisson.F90)
  target_link_libraries(poisson PRIVATE aras::aras)
endif()
