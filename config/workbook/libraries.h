// libzip and Expat, loaded on first use. Linking libzip would have every process load OpenSSL,
// whether or not it ever reads a workbook.
#pragma once

#include <expat.h>
#include <zip.h>

namespace atmost {

#define ATMOST_ZIP_FUNCTIONS(EACH) \
  EACH(zip_discard)                \
  EACH(zip_fclose)                 \
  EACH(zip_fdopen)                 \
  EACH(zip_file_strerror)          \
  EACH(zip_fopen_index)            \
  EACH(zip_fread)                  \
  EACH(zip_stat)                   \
  EACH(zip_strerror)

#define ATMOST_EXPAT_FUNCTIONS(EACH)   \
  EACH(XML_ErrorString)                \
  EACH(XML_GetBuffer)                  \
  EACH(XML_GetErrorCode)               \
  EACH(XML_ParseBuffer)                \
  EACH(XML_ParserCreate)               \
  EACH(XML_ParserFree)                 \
  EACH(XML_ResumeParser)               \
  EACH(XML_SetCharacterDataHandler)    \
  EACH(XML_SetElementHandler)          \
  EACH(XML_SetStartDoctypeDeclHandler) \
  EACH(XML_SetUserData)                \
  EACH(XML_StopParser)

struct WorkbookLibraries {
// NOLINTNEXTLINE(bugprone-macro-parentheses): it declares a name
#define ATMOST_DECLARE(name) decltype(&::name) name;
  ATMOST_ZIP_FUNCTIONS(ATMOST_DECLARE)
  ATMOST_EXPAT_FUNCTIONS(ATMOST_DECLARE)
#undef ATMOST_DECLARE
};

// Refuses if they are not installed.
const WorkbookLibraries& workbook_libraries();

}  // namespace atmost
