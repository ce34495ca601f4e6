# The command, the shared library with find_package(bipole), and a Debian package of the command.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

add_library(bipole_shared SHARED $<TARGET_OBJECTS:bipole_core>)
target_link_libraries(bipole_shared PRIVATE $<TARGET_PROPERTY:bipole_core,INTERFACE_LINK_LIBRARIES> bipole_cuda)
target_include_directories(bipole_shared INTERFACE $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(bipole_shared INTERFACE cxx_std_20)
set_target_properties(bipole_shared PROPERTIES OUTPUT_NAME bipole EXPORT_NAME bipole VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

install(TARGETS bipole_command COMPONENT command)
install(FILES README.md CITATION.cff DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT command)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright COMPONENT command)
install(DIRECTORY data docs examples DESTINATION ${CMAKE_INSTALL_DOCDIR} COMPONENT command)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/bipole)
write_basic_package_version_file(bipoleConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS bipole_shared EXPORT bipole COMPONENT library)
install(DIRECTORY include/bipole TYPE INCLUDE COMPONENT library)
install(EXPORT bipole NAMESPACE bipole:: FILE bipoleConfig.cmake DESTINATION ${package_folder} COMPONENT library)
install(FILES ${PROJECT_BINARY_DIR}/bipoleConfigVersion.cmake DESTINATION ${package_folder} COMPONENT library)

set(CPACK_GENERATOR DEB)
set(CPACK_INSTALL_CMAKE_PROJECTS "${PROJECT_BINARY_DIR};bipole;command;/")
set(CPACK_PACKAGE_CONTACT "The bipole developers")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "Simulator of recurrent visual cortex")
set(CPACK_PACKAGE_DESCRIPTION "Five published models of motion, texture, contours and figure-ground, for GPU and CPU.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
if(CMAKE_CUDA_COMPILER AND BIPOLE_CUDA)
  # The toolkit need not have come from a package, so cuFFT cannot be a hard dependency.
  set(CPACK_DEBIAN_PACKAGE_RECOMMENDS libcufft-${CUDAToolkit_VERSION_MAJOR}-${CUDAToolkit_VERSION_MINOR})
endif()
include(CPack)
