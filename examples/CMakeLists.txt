cmake_minimum_required(VERSION 3.22)
project(two_areas LANGUAGES CXX)

find_package(bipole 0.1 REQUIRED)
add_executable(two_areas two_areas.cpp)
target_link_libraries(two_areas PRIVATE bipole::bipole)
