# What `cmake --install` installs. The Debian package is made of the same.
include(GNUInstallDirs)
# Not LIBDIR, which may be lib64 or a multiarch folder, where systemd does not look.
set(CHAMBERD_UNIT_DIR lib/systemd/system CACHE STRING "Where to install chamberd.service")

set(programs chamberd chamberctl chambersim)
install(TARGETS ${programs})

if(CMAKE_CROSSCOMPILING)
  message(WARNING "There will be no man pages: making them runs the programs")
else()
  add_custom_command(
    OUTPUT man1/chamberd.1 DEPENDS ${programs} man_pages.sh help_to_man.awk
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/man_pages.sh $<TARGET_FILE_DIR:chamberd> man1
    VERBATIM COMMENT "Making the man pages from --help")
  add_custom_target(man_pages ALL DEPENDS man1/chamberd.1)
  install(DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/man1 TYPE MAN)
endif()

# Laid out as in the source, so that the manual's links and paths hold.
install(FILES ${PROJECT_SOURCE_DIR}/README.md TYPE DOC)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs ${PROJECT_SOURCE_DIR}/config TYPE DOC
        REGEX "/config/(packaging|chamberd\\.service)$|\\.py$|/__pycache__$" EXCLUDE)

install(FILES sysusers.conf DESTINATION lib/sysusers.d RENAME chamberd.conf)
# Written while installing, because `cmake --install --prefix` can still change its paths.
install(CODE "
  set(template [[${PROJECT_SOURCE_DIR}/config/chamberd.service]])
  set(bin_dir [[${CMAKE_INSTALL_BINDIR}]])
  set(doc_dir [[${CMAKE_INSTALL_DOCDIR}]])
  set(unit_dir [[${CHAMBERD_UNIT_DIR}]])")
install(SCRIPT install_unit.cmake)
