#include "daemon/cli/locate.h"

#include <unistd.h>

#include <filesystem>

#include "common/text.h"
#include "daemon/cli/database.h"

namespace atmost::cli {
namespace {

std::optional<Store> open_if_visible(const StateDir& dir) {
  if (::access(dir.path().c_str(), R_OK | X_OK) != 0) return std::nullopt;
  return Store::open_to_read(dir);
}

}  // namespace

std::vector<StateDir> candidate_dirs(const GlobalOptions& global) {
  if (global.database) return {mirror_of(global).dir()};
  if (const std::optional<StateDir> chosen = StateDir::chosen(global.state_dir)) return {*chosen};
  std::vector<StateDir> dirs = {StateDir::of_user(), StateDir::of_service()};
  std::error_code absent;
  if (std::filesystem::equivalent(dirs[0].path(), dirs[1].path(), absent)) dirs.pop_back();
  std::erase_if(dirs, [](const StateDir& dir) {
    return ::access(dir.path().c_str(), R_OK | X_OK) != 0 && errno != ENOENT;
  });
  return dirs;
}

std::vector<Store> candidate_stores(const GlobalOptions& global) {
  std::vector<Store> stores;
  for (const StateDir& dir : candidate_dirs(global)) {
    if (std::optional<Store> store = Store::open_to_read(dir)) stores.push_back(std::move(*store));
  }
  return stores;
}

Store store_holding(const GlobalOptions& global, const std::string& name) {
  std::vector<Store> stores = candidate_stores(global);
  std::vector<Store*> holders;
  for (Store& store : stores) {
    if (store.holds(name)) holders.push_back(&store);
  }
  if (holders.size() == 1) return std::move(*holders.front());
  if (holders.size() > 1) {
    refuse("both {} and {} have a batch \"{}\"; choose one with --state-dir",
           printable(holders[0]->dir().path()), printable(holders[1]->dir().path()),
           printable(name));
  }
  if (stores.empty()) {
    refuse("there is no batch \"{}\": nothing has been submitted to {}", printable(name),
           printable(StateDir::chosen(global.state_dir).value_or(StateDir::of_user()).path()));
  }
  stores.front().record_of(name);  // refuses, unless it was submitted just now
  return std::move(stores.front());
}

void refuse_if_held_in(const StateDir& other, const std::string& name, std::string_view remedy) {
  try {
    std::optional<Store> store = open_if_visible(other);
    if (!store || !store->holds(name)) return;
  } catch (const DamageError& error) {
    // Its folder tells as much as its catalog, and a stranger's damage must not stop this batch.
    if (!exists(other.batch_named(name).path())) return;
    throw aim_repair(error, " --state-dir " + shell_word(other.path()));
  }
  refuse("{} already has a batch \"{}\", and its jobs would run a second time here; {}",
         printable(other.path()), printable(name), remedy);
}

std::string state_dir_words(const GlobalOptions& global) {
  return (global.state_dir.empty() ? "" : " --state-dir " + shell_word(global.state_dir)) +
         (global.database_was_typed ? " --database " + shell_word(global.database->shown()) : "");
}

DamageError aim_repair(const DamageError& error, std::string_view words) {
  constexpr std::string_view kRepair = "`atmost verify --repair`";
  std::string text = error.what();
  if (const size_t at = text.rfind(kRepair); at != text.npos)
    text.insert(at + kRepair.size() - 1, words);
  return DamageError(text);
}

}  // namespace atmost::cli
