# Most of a source's time goes on the same headers and templates as its neighbours', so each folder that is named
# here is compiled as one unit. Its private names must therefore differ. A source with options of its own stays apart.
set(CMAKE_UNITY_BUILD ON CACHE BOOL "Compile a folder at a time")

function(sources_in variable)
  set(all "")
  foreach(folder IN LISTS ARGN)
    file(GLOB_RECURSE found CONFIGURE_DEPENDS ${folder}/*.cpp)
    string(MAKE_C_IDENTIFIER ${folder} group)
    set_source_files_properties(${found} PROPERTIES UNITY_GROUP ${group})
    list(APPEND all ${found})
  endforeach()
  list(REMOVE_DUPLICATES all)
  set(${variable} ${all} PARENT_SCOPE)
endfunction()

# Without this, CMake would join sources in batches, across folders and kernels.
function(join_by_folder directory)
  get_property(targets DIRECTORY ${directory} PROPERTY BUILDSYSTEM_TARGETS)
  set_target_properties(${targets} PROPERTIES UNITY_BUILD_MODE GROUP)
  get_property(below DIRECTORY ${directory} PROPERTY SUBDIRECTORIES)
  foreach(subdirectory IN LISTS below)
    join_by_folder(${subdirectory})
  endforeach()
endfunction()
cmake_language(DEFER CALL join_by_folder ${PROJECT_SOURCE_DIR})

find_program(ccache ccache)
if(ccache AND NOT DEFINED CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${ccache})
  set(CMAKE_CUDA_COMPILER_LAUNCHER ${ccache})
endif()
