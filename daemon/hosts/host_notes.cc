#include "daemon/hosts/host_notes.h"

#include <unistd.h>

#include <array>
#include <map>

#include "common/log.h"
#include "common/os/disk.h"
#include "common/os/lock_wait.h"
#include "common/os/signals.h"
#include "common/record/bytes.h"
#include "common/record/checksum.h"
#include "common/text.h"

namespace atmost {
namespace {

constexpr uint64_t kNoteVersion = 1;

std::string note_bytes(std::initializer_list<int64_t> numbers) {
  std::string bytes;
  put_number(bytes, kNoteVersion);
  for (const int64_t number : numbers) bytes += bytes_of(number);
  return bytes.append(bytes_of(checksum(bytes)));
}

// Empty if it is absent or damaged.
template <size_t Count>
std::optional<std::array<int64_t, Count>> read_note(const std::string& path) {
  const std::optional<File> file = File::open_if_present(path, O_RDONLY);
  const std::string bytes = file ? file->read(0, 256) : "";
  if (bytes.size() < 9) return std::nullopt;
  const std::string_view body(bytes.data(), bytes.size() - 8);
  if (!bytes.ends_with(bytes_of(checksum(body)))) return std::nullopt;
  const uint64_t version = ByteReader(body, path).number();
  if (version > kNoteVersion) fail_newer(path, version, kNoteVersion);
  if (body.size() != 1 + 8 * Count) return std::nullopt;
  std::array<int64_t, Count> numbers{};
  body.copy(reinterpret_cast<char*>(numbers.data()), 8 * Count, 1);
  return numbers;
}

void replace_note(const StateDir& home, const std::string& path, const std::string& bytes) {
  File file = File::open(path + ".new", O_WRONLY | O_CREAT | O_TRUNC);
  file.write(0, bytes);
  file.sync();
  rename_file(file.path(), path);
  sync_folder(home.shares());
}

ShareNote read_share_note(const std::string& path) {
  const auto stored = read_note<5>(path);
  if (!stored) return {};
  const auto [schema, batch, era, host, token] = *stored;
  ShareNote note{schema, batch, era, host, token};
  const auto serials = read_note<5>(path + ".serial");
  if (serials && (*serials)[0] == batch && (*serials)[1] == era && (*serials)[2] == host) {
    note.asked = (*serials)[3];
    note.acknowledged = (*serials)[4];
  }
  return note;
}

std::string machine_name() {
  std::array<char, 256> name{};
  ::gethostname(name.data(), name.size() - 1);
  return name.data();
}

// A new token is on disk before the database hears of it, so that a lost answer locks nobody out.
struct HostNote {
  int64_t id = 0;
  int64_t place = 0;  // Disk::identity of the lock file
  int64_t epoch = 0;  // its Disk::cache_epoch
  int64_t token = 0;
  int64_t accepted_token = 0;
};

}  // namespace

std::optional<HostIdentity> enlist_host(Link& link, const StateDir& home, int64_t disowned) {
  const std::string path =
      fmt::format("{}/host-{}", home.shares(), id_text(link.prepare_to_write()));
  const File lock = File::open(home.shares() + "/host.lock", O_RDWR | O_CREAT);
  for (WaitTimer timer; !lock.lock_whole(false); nap(5ms)) {
    if (signals::stopping()) return std::nullopt;
    tell_of_lock(timer, lock.path(), "this host's identity");
  }
  const auto place = static_cast<int64_t>(disk().identity(lock.fd()));
  const auto epoch = static_cast<int64_t>(disk().cache_epoch(lock.fd()));
  const auto stored = read_note<5>(path).value_or(std::array<int64_t, 5>{});
  HostNote note{stored[0], stored[1], stored[2], stored[3], stored[4]};
  const auto save = [&](HostNote next) {
    note = next;
    replace_note(home, path, note_bytes({note.id, place, epoch, note.token, note.accepted_token}));
  };
  const auto begin_anew = [&] {
    save({.id = random_id(), .token = random_id()});
    if (stored[0] == 0) return;
    log::warn("{} is a copy of host {}, or has one, and so goes on as the new host {}",
              printable(home.path()), id_text(stored[0]), id_text(note.id));
  };
  if (note.id == 0 || note.id == disowned || note.place != place) {
    begin_anew();
  } else if (note.epoch != epoch) {
    save({.id = note.id, .token = random_id(), .accepted_token = note.accepted_token});
  }
  for (std::optional<int64_t> requests; !signals::stopping();) {
    const SqlRows answer = link.ask("SELECT * FROM atmost.enlist($1, $2, $3, $4)",
                                    {note.id, note.accepted_token, note.token, machine_name()});
    if (answer.bytes("answer") == "enlisted") {
      if (note.accepted_token != note.token)
        save({.id = note.id, .token = note.token, .accepted_token = note.token});
      return HostIdentity{note.id, note.token};
    }
    // A reboot and a cloned disk look alike from here. Only the original goes on reporting.
    if (answer.bytes("answer") == "copy" || (requests && *requests != answer.number("requests"))) {
      begin_anew();
    } else if (!std::exchange(requests, answer.number("requests"))) {
      log::info("this host has restarted; waiting for host_timeout to pass, in case it is a clone");
    }
    nap(250ms);
  }
  return std::nullopt;
}

ShareNote ShareNote::load(const StateDir& home, const std::string& name) {
  return read_share_note(home.share_note(name));
}

ShareNote ShareNote::latest(const StateDir& home, int64_t schema) {
  constexpr std::string_view kSuffix = ".serial";
  std::multimap<std::pair<int64_t, int64_t>, std::string, std::greater<>> by_time;
  for (const std::string& name : list_folder(home.shares())) {
    const std::string path = home.shares() + "/" + name;
    struct stat status {};
    if (!name.ends_with(kSuffix) || ::stat(path.c_str(), &status) != 0) continue;
    by_time.emplace(std::pair(status.st_mtim.tv_sec, status.st_mtim.tv_nsec),
                    path.substr(0, path.size() - kSuffix.size()));
  }
  for (const auto& entry : by_time) {
    if (const ShareNote note = read_share_note(entry.second);
        note.schema == schema && note.era != 0)
      return note;
  }
  return {};
}

void ShareNote::save(const StateDir& home, const std::string& name) const {
  replace_note(home, home.share_note(name), note_bytes({schema, batch, era, host, token}));
}

void ShareNote::save_serials(File& file) const {
  file.write(0, note_bytes({batch, era, host, asked, acknowledged}));
}

File ShareNote::open_serials(const StateDir& home, const std::string& name) {
  return File::open(home.share_note(name) + ".serial", O_RDWR | O_CREAT);
}

}  // namespace atmost
