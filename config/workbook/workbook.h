// The parts of a workbook that its sheets refer to: their names, the formats, and the shared text.
// The text is the only thing of any size that is held in memory, since cells refer to it in any
// order.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "config/workbook/cell_text.h"
#include "config/workbook/package.h"

namespace atmost {

struct Workbook {
  struct Sheet {
    std::string name;
    std::string part;
  };

  std::unique_ptr<Package> package;
  std::vector<Sheet> sheets;  // without those that are only a chart
  DateSystem dates = DateSystem::k1900;
  // It asks to be calculated on opening, as books do whose writer put 0 for every formula.
  bool uncalculated = false;
  std::vector<NumberFormat> formats;  // by a cell's style
  std::string shared_text;
  std::vector<uint32_t> shared_ends;

  std::optional<std::string_view> shared(size_t index) const;
};

Workbook read_workbook(std::unique_ptr<Package> package);

}  // namespace atmost
