#include "daemon/hosts/stored_rows.h"

#include "common/record/rows_file.h"

namespace atmost {
namespace {

constexpr int64_t kPieceBytes = 4 << 20;

}  // namespace

StoredRows StoredRows::in_file(const std::string& path) {
  std::optional<File> file = File::open_if_present(path, O_RDONLY);
  if (!file) return {};
  try {
    const RowsReader reader(std::move(*file));
    return {static_cast<int64_t>(reader.digest()), static_cast<int64_t>(reader.file().size())};
  } catch (const DamageError&) {
    return {};
  }
}

void upload_rows(Link& link, const std::string& batch, const std::string& path, StoredRows rows) {
  const File file = File::open(path, O_RDONLY);
  for (int64_t start = 0; start < rows.bytes; start += kPieceBytes) {
    link.ask(
        "INSERT INTO atmost.rows SELECT id, $2, $3, $4 FROM atmost.batches WHERE name = $1 "
        "ON CONFLICT DO NOTHING",
        {batch, rows.digest, start, file.read(static_cast<uint64_t>(start), kPieceBytes)});
  }
}

bool download_rows(Link& link, const std::string& batch, const std::string& path, StoredRows rows) {
  // Under a name that no commit takes for old rows.
  const std::string unfinished = path.substr(0, path.rfind('/')) + "/download";
  File file = File::open(unfinished, O_WRONLY | O_CREAT | O_TRUNC);
  for (int64_t start = 0; start < rows.bytes; start += kPieceBytes) {
    const SqlRows piece = link.ask(
        "SELECT bytes FROM atmost.rows WHERE digest = $2 AND start = $3 AND "
        "batch = (SELECT id FROM atmost.batches WHERE name = $1)",
        {batch, rows.digest, start});
    if (piece.empty()) return false;
    file.write(static_cast<uint64_t>(start), piece.bytes("bytes"));
  }
  if (StoredRows::in_file(unfinished) != rows) return false;
  rename_file(unfinished, path);
  return true;
}

}  // namespace atmost
