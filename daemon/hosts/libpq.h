// libpq, loaded on first use. Linking it would cost every process some twenty more libraries to
// load, whether or not it has a database.
#pragma once

#include <libpq-fe.h>

namespace atmost {

#define ATMOST_LIBPQ_FUNCTIONS(EACH) \
  EACH(clear)                        \
  EACH(connectdbParams)              \
  EACH(conninfoFree)                 \
  EACH(conninfoParse)                \
  EACH(consumeInput)                 \
  EACH(errorMessage)                 \
  EACH(finish)                       \
  EACH(flush)                        \
  EACH(fnumber)                      \
  EACH(getResult)                    \
  EACH(getlength)                    \
  EACH(getvalue)                     \
  EACH(isBusy)                       \
  EACH(ntuples)                      \
  EACH(resultErrorField)             \
  EACH(resultStatus)                 \
  EACH(sendQuery)                    \
  EACH(sendQueryParams)              \
  EACH(setNoticeReceiver)            \
  EACH(setnonblocking)               \
  EACH(socket)                       \
  EACH(status)

struct Libpq {
// NOLINTNEXTLINE(bugprone-macro-parentheses): it is a declarator
#define ATMOST_DECLARE(name) decltype(&PQ##name) name;
  ATMOST_LIBPQ_FUNCTIONS(ATMOST_DECLARE)
#undef ATMOST_DECLARE
};

// Fails if it is not installed.
const Libpq& libpq();

}  // namespace atmost
