// Each prints one table of measured against predicted. docs/algorithms.md discusses them.
#pragma once

#include "tests/paper/table.h"

namespace atmost::paper {

void kk_effectiveness(Report& report);
void kk_collisions(Report& report);
void iterative_losses(Report& report);
void work_per_job(Report& report);
void write_all(Report& report);
void dispatcher_losses(Report& report);
void dispatcher_levels(Report& report);
void dispatcher_crowds(Report& report);

}  // namespace atmost::paper
