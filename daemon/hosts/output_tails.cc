#include "daemon/hosts/output_tails.h"

#include <algorithm>
#include <filesystem>

#include "common/record/output_index.h"
#include "common/record/output_log.h"

namespace atmost {
namespace {

constexpr size_t kTailBytes = 16 << 10;
// One report is one statement, and must not grow with what its jobs print.
constexpr size_t kTailBytesPerReport = 32 << 20;
constexpr size_t kLeastTailBytes = 256;

std::string tail_of(std::string output, size_t most) {
  if (output.size() <= most) return output;
  size_t cut = output.size() - most;
  while (cut < output.size() && (output[cut] & 0xc0) == 0x80) ++cut;
  return "[atmost: the database keeps only the end of this output]\n" + output.substr(cut);
}

void put_tail(std::string& packed, uint64_t id, uint32_t attempt, std::string_view tail) {
  put_number(packed, id);
  put_number(packed, attempt);
  put_text(packed, tail);
}

void visit_tails(std::string_view packed, const auto& visitor) {
  for (ByteReader in(packed, "output in the database"); !in.at_end();) {
    const uint64_t id = in.number();
    const auto attempt = static_cast<uint32_t>(in.number());
    visitor(id, attempt, in.text());
  }
}

void visit_stored_output(Link& link, int64_t batch, std::pair<int64_t, int64_t> entries,
                         const RangeSet& ids, const auto& visitor) {
  if (ids.empty()) return;
  constexpr int kPage = 16;
  for (int64_t after = entries.first; after < entries.second;) {
    const SqlRows rows = link.ask(
        "SELECT number, output FROM atmost.entries WHERE batch = $1 AND number > $2 AND "
        "number <= $3 AND output IS NOT NULL AND output_ids && int8range($4, $5) "
        "ORDER BY number LIMIT $6",
        {batch, after, entries.second, ids.at_rank(0), ids.at_rank(ids.size() - 1) + 1, kPage});
    for (int row = 0; row < rows.size(); ++row) {
      after = rows.number("number", row);
      visitor(after, rows.bytes("output", row));
    }
    if (rows.size() < kPage) return;
  }
}

// As one output file, which gets its name only when it is whole.
void unpack_output(std::string_view packed, const BatchDir& dir, JournalId name) {
  if (exists(dir.output(name))) return;
  const BatchDir workshop(dir.path() + "/unpacking");
  std::filesystem::create_directories(workshop.output_folder());
  std::filesystem::create_directories(dir.output_folder());
  {
    OutputWriter writer(workshop, 4 * kTailBytes);
    visit_tails(packed, [&](uint64_t id, uint32_t attempt, std::string_view tail) {
      writer.append(name, id, attempt, tail);
    });
  }
  rename_file(workshop.output(name), dir.output(name));
}

}  // namespace

std::string pack_output(const BatchDir& dir, const RangeSet& ids,
                        const std::vector<Attempt>& attempts) {
  std::string packed;
  if (attempts.empty() || list_folder(dir.output_folder()).empty()) return packed;
  OutputIndex index(dir, ids);
  for (const Attempt& attempt : attempts) {
    const Outcome& outcome = attempt.outcome;
    for (uint64_t id = outcome.ids.begin; id < outcome.ids.end; ++id) {
      const size_t most = packed.size() < kTailBytesPerReport ? kTailBytes : kLeastTailBytes;
      const std::string tail = tail_of(index.read(id, outcome.attempt), most);
      if (!tail.empty()) put_tail(packed, id, outcome.attempt, tail);
    }
  }
  return packed;
}

void download_output(Link& link, int64_t batch, std::pair<int64_t, int64_t> entries,
                     const RangeSet& ids, const BatchDir& dir) {
  visit_stored_output(link, batch, entries, ids, [&](int64_t entry, std::string_view packed) {
    unpack_output(packed, dir, {0, static_cast<uint32_t>(entry)});
  });
}

void drop_stored_output(Link& link, int64_t batch, const RangeSet& ids) {
  visit_stored_output(
      link, batch, {0, INT64_MAX}, ids, [&](int64_t entry, std::string_view packed) {
        std::string kept;
        visit_tails(packed, [&](uint64_t id, uint32_t attempt, std::string_view tail) {
          if (!ids.contains(id)) put_tail(kept, id, attempt, tail);
        });
        if (kept.size() == packed.size()) return;
        link.ask(
            "UPDATE atmost.entries SET output = nullif($3, ''::bytea) WHERE batch = $1 AND number "
            "= $2",
            {batch, entry, kept});
      });
}

}  // namespace atmost
