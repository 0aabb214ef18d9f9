#include "daemon/service/service.h"

#include <algorithm>
#include <filesystem>

#include "common/os/signals.h"
#include "common/text.h"
#include "daemon/service/control_server.h"
#include "daemon/service/metrics.h"
#include "daemon/service/served_batches.h"
#include "daemon/service/shared_batches.h"
#include "daemon/service/spool.h"
#include "daemon/service/supervisor.h"

namespace atmost {
namespace {

constexpr const char* kSystemSettings = "/etc/atmost/atmostd.toml";
constexpr const char* kSystemSpool = "/etc/atmost/jobs.d";

bool is_system_state(const StateDir& dir) {
  return real_path(dir.path()) == real_path(StateDir::of_service().path());
}

// A daemon with a state directory of its own must not take the system's job files by default:
// they would run once here and once there.
DaemonSettings settings_for(const ServiceOptions& options) {
  const std::optional<StateDir> chosen = StateDir::chosen(options.state_dir);
  DaemonSettings settings;
  if (!options.config.empty()) {
    settings = load_daemon_settings(options.config);
  } else if ((!chosen || is_system_state(*chosen)) && exists(kSystemSettings)) {
    settings = load_daemon_settings(kSystemSettings);
  }
  const StateDir dir = chosen.value_or(settings.state_dir.empty() ? StateDir::of_service()
                                                                  : StateDir(settings.state_dir));
  settings.state_dir = dir.path();
  if (options.database) settings.database = options.database->secret_text();
  std::string& spool = settings.spool_dir;
  if (!options.spool_dir.empty()) spool = std::filesystem::absolute(options.spool_dir);
  if (spool.empty() && is_system_state(dir)) spool = kSystemSpool;
  while (spool.size() > 1 && spool.ends_with('/')) spool.pop_back();
  return settings;
}

// On the directory itself, because a socket or a pid file can be deleted.
File lock_out_other_daemons(const StateDir& dir) {
  File folder = File::open(dir.path(), O_RDONLY | O_DIRECTORY);
  if (!folder.lock_whole(false)) {
    fail("{} is in use by another atmostd; stop that one, or give --state-dir another folder",
         printable(dir.path()));
  }
  return folder;
}

std::unique_ptr<Mirror> mirror_for(const DaemonSettings& settings, const StateDir& dir) {
  if (settings.database.empty()) return nullptr;
  if (!exists(dir.shares())) make_folder(dir.shares());
  return std::make_unique<Mirror>(DatabaseUrl(settings.database), dir);
}

void warn_if_open_to_all(const std::string& folder) {
  struct stat status {};
  if (::stat(folder.c_str(), &status) == 0 && (status.st_mode & S_IWOTH) != 0) {
    log::warn("anybody can write to {}, and so run commands as the workers; chmod o-w it",
              printable(folder));
  }
}

class Service {
 public:
  explicit Service(const ServiceOptions& options)
      : options_(options),
        settings_(settings_for(options)),
        store_(Store::open_to_write(StateDir(settings_.state_dir), kFolderMode)),
        lock_(lock_out_other_daemons(store_.dir())),
        mirror_(mirror_for(settings_, store_.dir())),
        supervisor_(store_.wakeup()),
        shared_(mirror_ ? std::make_unique<SharedBatches>(*mirror_) : nullptr),
        batches_(store_),
        control_(store_.dir(), settings_.clients),
        metrics_(metrics_at(settings_.metrics)),
        spool_(store_.dir(), {settings_.spool_dir, settings_.spool_quiet_time}) {
    warn_if_open_to_all(settings_.state_dir);
    warn_if_open_to_all(settings_.spool_dir);
  }

  void run() {
    const Wakeup& wakeup = store_.wakeup();
    uint32_t ticket = wakeup.ticket(Wakeup::kCoordinators);
    Instant due = tick(true);
    Supervisor::say_ready();
    log::info("ready: state in {}, {}", printable(settings_.state_dir),
              settings_.spool_dir.empty() ? "no spool folder"
                                          : "job files in " + printable(settings_.spool_dir));
    if (mirror_) log::info("batches live in the database {}", printable(mirror_->url().shown()));
    while (!signals::stopping()) {
      if (Supervisor::wants_reload()) reload();
      wakeup.sleep(Wakeup::kCoordinators, ticket, std::min(due, supervisor_.say_alive()) - now());
      const uint32_t last = std::exchange(ticket, wakeup.ticket(Wakeup::kCoordinators));
      const Instant began = now();
      due = tick(ticket != last);
      // Every worker that changes batch wakes us, and each time costs a look at every batch.
      if (!signals::stopping()) nap(std::min<Duration>(now() - began, 100ms));
    }
    Supervisor::say_stopping();
    log::info("stopping; workers go on with what has been submitted");
  }

 private:
  Instant tick(bool woken) {
    return batches_.tick(woken, [&] { supervisor_.say_alive(); });
  }

  std::unique_ptr<MetricsServer> metrics_at(const MetricsAddress& address) const {
    return address.port == 0 ? nullptr : std::make_unique<MetricsServer>(store_.dir(), address);
  }

  void reload() {
    Supervisor::say_reloading();
    try {
      apply(settings_for(options_));
      log::info("reloaded the settings");
    } catch (const Error& error) {
      log::write(log::Level::kError, fmt::format("{}. The old settings stay", error.what()));
    }
    Supervisor::say_ready();
  }

  void apply(const DaemonSettings& settings) {
    if (settings.state_dir != settings_.state_dir) refuse("a new `state_dir` needs a restart");
    if (settings.database != settings_.database) refuse("a new `database` needs a restart");
    if (settings.metrics != settings_.metrics || !metrics_) {
      metrics_.reset();  // first, since the port may be the same
      try {
        metrics_ = metrics_at(settings.metrics);
      } catch (const Error&) {
        metrics_ = metrics_at(settings_.metrics);
        throw;
      }
    }
    settings_ = settings;
    control_.set_limits(settings.clients);
    spool_.reload({settings.spool_dir, settings.spool_quiet_time});
    warn_if_open_to_all(settings.spool_dir);
  }

  const ServiceOptions& options_;
  DaemonSettings settings_;
  Store store_;
  File lock_;
  std::unique_ptr<Mirror> mirror_;
  Supervisor supervisor_;
  std::unique_ptr<SharedBatches> shared_;
  ServedBatches batches_;
  ControlServer control_;
  std::unique_ptr<MetricsServer> metrics_;
  Spool spool_;
};

}  // namespace

void run_service(const ServiceOptions& options) {
  // Whatever we inherited: the group must be able to read the state, and others must not.
  ::umask(0027);
  Service(options).run();
}

}  // namespace atmost
