#include "daemon/service/api/spool_record.h"

#include "common/log.h"
#include "common/os/file.h"
#include "common/record/bytes.h"
#include "common/record/checksum.h"
#include "common/text.h"

namespace atmost {
namespace {

constexpr std::string_view kSpoolMagic = "atmost spool";

std::string spool_record_path(const StateDir& dir) { return dir.path() + "/spool-record"; }

SpoolRecord decode_spool_record(std::string_view bytes, const std::string& path) {
  ByteReader frame(bytes, path);
  if (frame.text() != kSpoolMagic) fail_damaged(path);
  const uint64_t version = frame.number();
  const std::string_view body = frame.text();
  if (frame.number() != checksum(body, version)) fail_damaged(path);
  if (version > kSpoolRecordVersion) fail_newer(path, version, kSpoolRecordVersion);

  SpoolRecord record;
  for (ByteReader in(body, path); !in.at_end();) {
    SpoolEntry& entry = record[std::string(in.text())];
    const uint64_t state = in.number();
    if (state >= kSpoolStateNames.size()) fail_damaged(path);
    entry.state = static_cast<SpoolState>(state);
    entry.reason = in.text();
    entry.input = in.text();
    entry.stamp = in.number();
  }
  return record;
}

}  // namespace

SpoolRecord load_spool_record(const StateDir& dir) {
  const std::optional<File> file = File::open_if_present(spool_record_path(dir), O_RDONLY);
  if (!file) return {};
  try {
    return decode_spool_record(file->read(0, file->size()), file->path());
  } catch (const DamageError&) {
    log::warn("{} is damaged; atmostd makes it anew when it starts", printable(file->path()));
    return {};
  }
}

void save_spool_record(const StateDir& dir, const SpoolRecord& record) {
  std::string body;
  for (const auto& [path, entry] : record) {
    put_text(body, path);
    put_number(body, static_cast<uint64_t>(entry.state));
    put_text(body, entry.reason);
    put_text(body, entry.input);
    put_number(body, entry.stamp);
  }
  std::string bytes;
  put_text(bytes, kSpoolMagic);
  put_number(bytes, kSpoolRecordVersion);
  put_text(bytes, body);
  put_number(bytes, checksum(body, kSpoolRecordVersion));

  File file = File::open(spool_record_path(dir) + ".new", O_WRONLY | O_CREAT | O_TRUNC);
  file.write(0, bytes);
  file.sync();
  rename_file(file.path(), spool_record_path(dir));
  sync_folder(dir.path());
}

}  // namespace atmost
