# An object library of the kernels in some CUDA sources: nvcc's PTX, translated to C++ for the emulator.
function(add_translated target)
  set(scripts ${PROJECT_SOURCE_DIR}/scripts/ptx)
  file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/translated)
  foreach(source ${ARGN})
    get_filename_component(name ${source} NAME_WE)
    get_filename_component(folder ${source} DIRECTORY)
    set(stem ${CMAKE_CURRENT_BINARY_DIR}/translated/${name})
    add_custom_command(OUTPUT ${stem}.ptx DEPENDS ${source} DEPFILE ${stem}.d VERBATIM
      COMMAND ${CMAKE_CUDA_COMPILER} -x cu --ptx -arch=compute_75 -std=c++20 -O3 -DNDEBUG --ftz=true
              -I${folder} -I${PROJECT_SOURCE_DIR} -I${PROJECT_SOURCE_DIR}/src -I${PROJECT_SOURCE_DIR}/include
              -MD -MF ${stem}.d ${source} -o ${stem}.ptx)
    add_custom_command(OUTPUT ${stem}.cpp DEPENDS ${stem}.ptx ${scripts}/translate.py ${scripts}/instructions.py VERBATIM
      COMMAND Python3::Interpreter -B ${scripts}/translate.py ${stem}.ptx ${stem}.cpp)
    list(APPEND translations ${stem}.cpp)
  endforeach()
  add_library(${target} OBJECT ${translations})
  target_include_directories(${target} BEFORE PRIVATE ${PROJECT_SOURCE_DIR}/tests/emulator)
  # Products are fused where the PTX says so, and nowhere else.
  target_compile_options(${target} PRIVATE -O1 -w -fno-strict-aliasing -ffp-contract=off)
endfunction()
