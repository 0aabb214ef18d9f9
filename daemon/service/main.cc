#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "common/error.h"
#include "common/log.h"
#include "daemon/service/service.h"
#include "daemon/service/supervisor.h"

int main(int argc, char** argv) {
  atmost::open_standard_streams();
  atmost::start_daemon_log();
  return atmost::log::exit_code_of([&] {
    atmost::ServiceOptions options;
    CLI::App app("Takes job files and keeps their batches going for atmost-worker.", "atmostd");
    app.set_version_flag("--version", "atmostd " ATMOST_VERSION);
    app.add_option("--config", options.config,
                   "Settings (default: /etc/atmost/atmostd.toml, if it exists)")
        ->type_name("FILE");
    app.add_option("--spool-dir", options.spool_dir,
                   "Job files put here are submitted (default: /etc/atmost/jobs.d)")
        ->type_name("DIR");
    app.add_option("--state-dir", options.state_dir,
                   "Where the record is kept (default: $ATMOST_STATE_DIR, else /var/lib/atmost); "
                   "with another one, the defaults in /etc do not apply")
        ->type_name("DIR");
    app.footer(
        "It stays in the foreground. SIGHUP reloads the settings; SIGTERM stops it, and the\n"
        "workers go on.\n\nExample:\n  atmostd --state-dir state --spool-dir jobs.d");
    try {
      app.parse(argc, argv);
    } catch (const CLI::ParseError& error) {
      return app.exit(error) == 0 ? 0 : static_cast<int>(atmost::Fault::kRefused);
    }
    atmost::run_service(options);
    return 0;
  });
}
