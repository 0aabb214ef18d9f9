// Reads one sheet of a workbook as a table. A row's line is its number in the sheet.
#pragma once

#include <memory>

#include "config/input/table_reader.h"
#include "config/workbook/package.h"

namespace atmost {

std::unique_ptr<TableReader> open_sheet(std::unique_ptr<Package> package,
                                        const Expectation& expected);

}  // namespace atmost
