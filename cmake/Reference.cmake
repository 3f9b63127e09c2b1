# The target `reference`: the API reference, in build/reference.

find_package(Doxygen QUIET)
if(NOT DOXYGEN_FOUND)
  message(STATUS "tpds: Doxygen was not found, so the target `reference` is left out")
  return()
endif()

set(DOXYGEN_HTML_OUTPUT reference)
set(DOXYGEN_QUIET YES)
set(DOXYGEN_HAVE_DOT NO)
set(DOXYGEN_EXTRACT_ALL YES)
set(DOXYGEN_JAVADOC_AUTOBRIEF YES)
set(DOXYGEN_MARKDOWN_SUPPORT NO) # It would read the t-product's * as emphasis.
set(DOXYGEN_WARN_AS_ERROR FAIL_ON_WARNINGS)
set(DOXYGEN_EXCLUDE_SYMBOLS tpds::detail)
set(DOXYGEN_STRIP_FROM_PATH ${tpds_include_dir})
set(DOXYGEN_STRIP_FROM_INC_PATH ${tpds_include_dir})
# The namespace of the back end is not part of the interface.
set(DOXYGEN_INPUT_FILTER "sed -e s/inline.namespace.TPDS_[A-Z_]*.{// -e s/^}}/}/")
doxygen_add_docs(reference ${tpds_include_dir})
