# Installs `template` into `unit_dir`, with `bin_dir` and `doc_dir` in place of Debian's folders.
get_filename_component(prefix "${CMAKE_INSTALL_PREFIX}/" ABSOLUTE)
foreach(folder bin_dir doc_dir unit_dir)
  get_filename_component(${folder} "${${folder}}" ABSOLUTE BASE_DIR "${prefix}")
endforeach()

file(READ "${template}" unit)
string(REPLACE "=/usr/bin/" "=${bin_dir}/" unit "${unit}")
string(REPLACE "file:/usr/share/doc/chamberd/" "file:${doc_dir}/" unit "${unit}")
file(INSTALL "${template}" DESTINATION "${unit_dir}") # for its mode, and its line in the manifest
file(WRITE "$ENV{DESTDIR}${unit_dir}/chamberd.service" "${unit}")
