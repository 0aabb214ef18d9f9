// Two ditto marks in one column are, by the rules of CSV, the quotes around one long value. The
// rows between them vanish, and the first gets the last one's amount.
#pragma once

#include "config/input/column_habits.h"

namespace atmost {

// Whether the record would also read as several whole rows, were its quotes mere text. An address
// over two lines does not, since its pieces are unlike the record's other cells.
bool may_be_several_rows(Cells record, char delimiter);

}  // namespace atmost
