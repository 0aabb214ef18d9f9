"""Every operator command, mixed with kills, stops, resubmissions, backups and restores.

ATMOST_OPERATIONS says how many in all, and ATMOST_SEED the first episode's seed. A seed fixes the
choices of an episode, as far as the kernel's scheduling leaves the same things to choose from.
"""

import os
import shutil

import pytest
from mixed.episode import Episode

PER_EPISODE = 100
EPISODES = -(-int(os.environ.get("ATMOST_OPERATIONS", 300)) // PER_EPISODE)
FIRST_SEED = int(os.environ.get("ATMOST_SEED", 1))


@pytest.mark.parametrize("seed", range(FIRST_SEED, FIRST_SEED + EPISODES))
def test_no_effect_twice_no_wrong_state_and_no_hang(site, seed):
    episode = Episode(site, seed)
    try:
        episode.play(PER_EPISODE)
    except BaseException:
        diary = site.write("diary", "\n".join(episode.diary))
        print(f"ATMOST_SEED={seed}; all steps are in {diary}", *episode.diary[-25:], sep="\n")
        raise
    print(f"{len(episode.bank.paid)} paid in {len(episode.bank.starts)} starts; {dict(episode.done)}")
    site.close()
    shutil.rmtree(site.path)  # a long run has a thousand of these
