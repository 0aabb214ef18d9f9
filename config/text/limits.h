// The sizes past which a job file or an input is refused. They bound memory and time on any input,
// and sit well above real use. The manual states each of them.
#pragma once

#include <cstddef>
#include <cstdint>

namespace atmost {

inline constexpr size_t kMaxSettingsBytes = size_t{8} << 20;
inline constexpr size_t kMaxSettingsItems = 500'000;
inline constexpr size_t kMaxSettingsDepth = 16;
inline constexpr size_t kMaxNameBytes = 200;
inline constexpr uint64_t kMaxCount = 1'000'000'000'000;
inline constexpr uint32_t kMaxParallel = 1024;
inline constexpr uint32_t kMaxSyncWindow = uint32_t{1} << 24;
inline constexpr uint32_t kMaxAttempts = 1000;
inline constexpr uint64_t kMaxOutputBytes = uint64_t{1} << 30;
inline constexpr int64_t kMaxDurationNs = int64_t{3650} * 86'400 * 1'000'000'000;

inline constexpr uint64_t kMaxInputBytes = uint64_t{64} << 30;
inline constexpr size_t kMaxRowBytes = size_t{16} << 20;
inline constexpr size_t kMaxColumns = 16'384;  // as wide as a spreadsheet gets
inline constexpr size_t kMaxColumnNameBytes = 4096;
inline constexpr size_t kMaxJsonDepth = 256;
// A JSON row that brings a new field makes a new list of all the names. These bound the lists.
inline constexpr size_t kMaxListedNames = 500'000;
inline constexpr size_t kMaxListedNameBytes = size_t{16} << 20;

inline constexpr uint64_t kMaxWorkbookBytes = uint64_t{1} << 30;
// These are of its parts, unpacked.
inline constexpr uint64_t kMaxSheetBytes = uint64_t{2} << 30;
inline constexpr uint64_t kMaxSharedTextBytes = uint64_t{512} << 20;
inline constexpr uint64_t kMaxOtherPartBytes = uint64_t{32} << 20;
// Of a part that is larger than kMaxOtherPartBytes. Real sheets shrink some ten times.
inline constexpr uint64_t kMaxPackingRatio = 200;

// execve(2) takes 128 KiB for one argument or variable, with its NUL.
inline constexpr size_t kMaxArgumentBytes = (size_t{128} << 10) - 1;
// Half of what execve(2) takes under the usual stack limit; the rest is for the worker's variables.
inline constexpr size_t kMaxInvocationBytes = size_t{1} << 20;
inline constexpr size_t kMaxStdinBytes = size_t{64} << 20;
// A key has to fit in ATMOST_KEY.
inline constexpr size_t kMaxKeyBytes = size_t{127} << 10;

}  // namespace atmost
