#include "config/input/stray_headers.h"

#include <algorithm>
#include <set>

#include "config/keys/keys.h"
#include "config/text/unicode.h"

namespace atmost {
namespace {

// Behind the byte-order mark of a joined file, quotes are not seen as quotes.
std::string_view bare_name(std::string_view cell) {
  cell = trim(cell);
  const bool quoted = cell.size() > 1 && cell.front() == '"' && cell.back() == '"';
  return quoted ? trim(cell.substr(1, cell.size() - 2)) : cell;
}

size_t caseless_first_byte(std::string_view name) {
  return (name[0] & 0x80) != 0 ? 0x80 : static_cast<size_t>(name[0] | 0x20);
}

uint64_t length_bit(std::string_view name) { return uint64_t{1} << name.size() % 64; }

}  // namespace

HeaderNames::HeaderNames(Cells names) {
  for (const std::string_view cell : names) {
    const std::string_view name = bare_name(cell);
    if (name.empty()) continue;
    only_name_ = folded_.empty() ? name : "";
    folded_.push_back(fold_column(name));
    lengths_[caseless_first_byte(name)] |= length_bit(name) | length_bit(folded_.back());
  }
  std::sort(folded_.begin(), folded_.end());
  folded_.erase(std::unique(folded_.begin(), folded_.end()), folded_.end());
}

// Flattened, as every row passes here.
[[gnu::flatten]] bool HeaderNames::may_be_in(Cells cells) const {
  size_t candidates = 0;
  size_t filled = 0;
  for (const std::string_view& cell : cells) {
    const std::string_view name = bare_name(cell);
    if (name.empty()) continue;
    ++filled;
    candidates += (lengths_[caseless_first_byte(name)] & length_bit(name)) != 0 ? 1 : 0;
  }
  return 2 * candidates >= filled;
}

bool HeaderNames::repeated_in(Cells cells, bool first_row) const {
  const bool joined = cells[0].starts_with('\xef') && cells[0].starts_with("\xef\xbb\xbf");
  if (!first_row && !joined && !may_be_in(cells)) return false;
  const size_t filled =
      std::ranges::count_if(cells, [](auto cell) { return !bare_name(cell).empty(); });
  std::set<std::string> names;
  size_t matches = 0;
  for (const std::string_view cell : cells) {
    std::string name = fold_column(bare_name(cell));
    if (!std::binary_search(folded_.begin(), folded_.end(), name)) continue;
    // In a list of words, the header's word may well come up in another case.
    if (folded_.size() == 1 && (first_row || joined || bare_name(cell) == only_name_)) return true;
    ++matches;
    names.insert(std::move(name));
  }
  if (names.size() > 1 && matches == filled) return true;
  // A later export may have renamed or added some columns.
  return std::none_of(cells.begin(), cells.end(), looks_like_value) &&
         (joined ? !names.empty() : names.size() > 1 && 2 * names.size() >= filled);
}

bool heads_the_rest(Cells row, const ColumnHabits& others, const std::vector<std::string>& names) {
  if (std::any_of(row.begin(), row.end(), looks_like_value)) return false;
  int weight = 0;
  for (size_t i = 0; i < names.size(); ++i) {
    const std::string cell = fold_column(row[i]);
    const std::string name = fold_column(names[i]);
    if (others.unlike(i, row[i])) {
      // `localhost` above `web1` and `web2` is not enough.
      const bool named = cell.find(name) != cell.npos;
      weight += named || others.always(i, ColumnHabits::kValue) ? 2 : 1;
    } else if (cell == name) {
      weight += 2;
    } else if (others.is_identifier(i, row[i], true)) {
      weight -= 2;
    }
  }
  return weight >= 2;
}

}  // namespace atmost
