#include "common/log.h"
#include "common/os/init_process.h"
#include "config/text/arguments.h"
#include "daemon/service/service.h"
#include "daemon/service/supervisor.h"

int main(int argc, char** argv) {
  atmost::open_standard_streams();
  atmost::start_daemon_log();
  return atmost::log::exit_code_of([&] {
    atmost::ServiceOptions options;
    atmost::ArgumentParser parser(
        "atmostd", "Takes job files and keeps their batches going for atmost-worker.",
        "It stays in the foreground. SIGHUP reloads the settings; SIGTERM stops it, and the\n"
        "workers go on.\n\nExample:\n  atmostd --state-dir state --spool-dir jobs.d");
    const atmost::Arguments words = parser.arguments();
    words
        .text("--config", options.config,
              "Settings (default: /etc/atmost/atmostd.toml, if it exists)")
        .value_name("FILE");
    words
        .text("--spool-dir", options.spool_dir,
              "Job files put here are submitted (default: /etc/atmost/jobs.d)")
        .value_name("DIR");
    words
        .text("--state-dir", options.state_dir,
              "Where the record is kept (default: $ATMOST_STATE_DIR, else /var/lib/atmost); "
              "with another one, the defaults in /etc do not apply")
        .warn_if_empty()
        .value_name("DIR");
    std::optional<std::string> database;
    words
        .text("--database", database,
              "Take a share of the batches in this PostgreSQL (default: $ATMOST_DATABASE)")
        .value_name("URL");
    if (const std::optional<int> code = parser.parse(argc, argv)) return *code;
    options.database = atmost::take_database_url(database, argv);
    atmost::stand_in_for_init();
    atmost::run_service(options);
    return 0;
  });
}
