// The commands of `atmost`. Each keeps its options beside its code.
#pragma once

#include "daemon/cli/command_line.h"

namespace atmost::cli {

void add_init(CommandLine& line);
void add_run(CommandLine& line);
void add_submit(CommandLine& line);
void add_wait(CommandLine& line);
void add_status(CommandLine& line);
void add_jobs(CommandLine& line);
void add_logs(CommandLine& line);
void add_history(CommandLine& line);
void add_decisions(CommandLine& line);  // pause, resume, cancel, retry and resolve
void add_reconcile(CommandLine& line);
void add_pages(CommandLine& line);  // report and ui
void add_verify(CommandLine& line);
void add_backup(CommandLine& line);
void add_prune(CommandLine& line);
void add_hosts(CommandLine& line);

}  // namespace atmost::cli
