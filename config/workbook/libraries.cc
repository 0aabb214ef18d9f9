#include "config/workbook/libraries.h"

#include <dlfcn.h>

#include "common/error.h"

namespace atmost {
namespace {

void* needed_for_workbooks(void* found) {
  if (found == nullptr) {
    refuse("reading a workbook needs libzip and Expat: {}; install them, or save the sheet as CSV",
           ::dlerror());
  }
  return found;
}

WorkbookLibraries load_workbook_libraries() {
  WorkbookLibraries loaded{};
  // Debian 12 numbers it 4, and libzip itself 5.
  void* library = ::dlopen("libzip.so.5", RTLD_LAZY | RTLD_LOCAL);
  if (library == nullptr) {
    library = needed_for_workbooks(::dlopen("libzip.so.4", RTLD_LAZY | RTLD_LOCAL));
  }
#define ATMOST_LOAD(name) \
  loaded.name =           \
      reinterpret_cast<decltype(loaded.name)>(needed_for_workbooks(::dlsym(library, #name)));
  ATMOST_ZIP_FUNCTIONS(ATMOST_LOAD)
  library = needed_for_workbooks(::dlopen("libexpat.so.1", RTLD_LAZY | RTLD_LOCAL));
  ATMOST_EXPAT_FUNCTIONS(ATMOST_LOAD)
#undef ATMOST_LOAD
  return loaded;
}

}  // namespace

const WorkbookLibraries& workbook_libraries() {
  static const WorkbookLibraries libraries = load_workbook_libraries();
  return libraries;
}

}  // namespace atmost
