cmake_minimum_required(VERSION 3.25)
project(reiner_gamma LANGUAGES CXX)

find_package(crustmag REQUIRED)
add_executable(reiner_gamma reiner_gamma.cpp)
target_link_libraries(reiner_gamma PRIVATE crustmag::crustmag)
