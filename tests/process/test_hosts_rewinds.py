"""When the server crashes, work goes on. When it goes back in time, that is noticed."""

from cluster import HELD, SLOW, own_cluster  # noqa: F401
from harness import until
from postgres import Postgres
from programs import CALL_WORKER
from service import await_log

REWOUND = "gone back in time"


def start_hosts(cluster, count=2, jobs=300):
    job = cluster.job(count=jobs, shell=SLOW)
    hosts = [cluster.host() for _ in range(count)]
    runs = [(host, host.start("run", job, "-j", 2)) for host in hosts]
    until(lambda: len(cluster.lines()) >= 10 and len(cluster.hosts("working")) == count)
    return runs


def go_on(cluster):
    cluster.await_effects(len(cluster.lines()) + 60)


def restore(cluster, backup):
    cluster.server.crash()
    cluster.server.take_data_of(backup)
    cluster.server.start()


def promote(cluster, standby, proxy):
    cluster.server.crash()
    assert standby.sql("SELECT pg_promote()") == "t"
    proxy.target = standby.socket


def behind_a_proxy(cluster):
    proxy = cluster.proxy()
    cluster.env["ATMOST_DATABASE"] = proxy.url(cluster.database)
    return proxy


def test_after_a_crash_work_goes_on_by_itself(own_cluster):
    cluster = own_cluster
    runs = start_hosts(cluster, jobs=200)
    cluster.server.crash()
    for _, run in runs:
        await_log(run, "waiting for it")
    cluster.server.start()
    for host, run in runs:
        assert "the database is back" in host.finish(run)
    cluster.assert_each_once(200)


def test_a_restored_base_backup_is_noticed_and_repaired(own_cluster):
    cluster = own_cluster
    runs = start_hosts(cluster, jobs=1000)
    backup = cluster.own(Postgres(like=cluster.server))
    forgotten = cluster.host()
    forgotten.atmost("run", "--join", "batch", "--limit", 10, code=4)
    go_on(cluster)
    restore(cluster, backup)
    for _, run in runs:
        await_log(run, REWOUND)
    ran = len(cluster.lines())
    assert REWOUND in cluster.atmost("status", "batch").stderr
    assert REWOUND in cluster.atmost("retry", "batch", 1, "--reason", "x", code=5).stderr
    assert REWOUND in cluster.atmost("verify", code=5).stdout
    assert "put in doubt" in cluster.atmost("verify", "--repair").stdout
    for host, run in runs:
        host.finish(run, 3)
    assert len(cluster.lines()) == ran
    assert cluster.counts() == {"succeeded": ran - 10, "in-doubt": 1000 - ran + 10}
    assert set(cluster.doubts().values()) == {"database-rewound"}
    assert "--accept-new-keys" in cluster.atmost("submit", cluster.job(count=1001, shell=SLOW), code=2).stderr

    # Once the forgotten host has spoken too, the operator's word is true.
    forgotten.atmost("verify")
    cluster.atmost("cancel", "batch", 1000)
    cluster.atmost("verify", "--nothing-ran-since")
    assert cluster.counts() == {"succeeded": ran, "pending": 999 - ran, "in-doubt": 1}
    cluster.atmost("retry", "batch", 1000, "--reason", "wanted after all")
    forgotten.atmost("run", "--join", "batch", "-j", 32)
    cluster.assert_each_once(1000)


def test_a_restore_waits_for_witnesses_that_are_gone(own_cluster):
    cluster = own_cluster
    [(gone, _)] = start_hosts(cluster, count=1)
    backup = cluster.own(Postgres(like=cluster.server))
    go_on(cluster)
    gone.destroy()
    restore(cluster, backup)
    [witness] = cluster.hosts()
    ran, fresh = len(cluster.lines()), cluster.host()
    run = fresh.start("run", "--join", "batch")
    await_log(run, "until it has heard from host " + witness["id"])
    assert "have not said" in cluster.atmost("verify", "--repair", "--nothing-ran-since", code=2).stderr
    cluster.declare_dead(witness)
    cluster.atmost("verify", "--repair")
    fresh.finish(run, 3)
    assert len(cluster.lines()) == ran and "pending" not in cluster.counts()
    cluster.check_promise()


def test_declaring_the_witnesses_dead_vouches_for_nothing(own_cluster):
    cluster = own_cluster
    [(gone, _)] = start_hosts(cluster, count=1)
    gone.destroy()
    cluster.server.crash()
    cluster.server.start()
    cluster.declare_dead(cluster.hosts()[0])
    ran = len(cluster.lines())
    await_log(cluster.host().start("run", "--join", "batch"), "left to vouch")
    assert len(cluster.lines()) == ran


def test_a_witness_for_one_batch_holds_up_the_others_until_its_host_runs_any(own_cluster):
    cluster = own_cluster
    [(witness, _)] = start_hosts(cluster, count=1)
    witness.kill()
    cluster.server.crash()
    cluster.server.start()
    job, fresh = cluster.job("other", count=3, shell="echo x >> other"), cluster.host()
    run = fresh.start("run", job)
    await_log(run, "until it has heard from")
    assert cluster.lines("other") == []
    witness.atmost("run", job)
    fresh.finish(run)
    assert len(cluster.lines("other")) == 3


def test_jobs_that_a_restore_hands_back_to_a_restarted_host_wait_for_the_witnesses(own_cluster):
    cluster = own_cluster
    # The giver holds a job, though it has no worker: a `call` waits for one from elsewhere.
    job, proxy = cluster.job(count=1, call="effect"), cluster.proxy()
    giver, taker = cluster.host(proxy.url(cluster.database)), cluster.host()
    giver.start("run", job, "-j", 1)
    cluster.await_counts({"running": 1})
    proxy.flowing.clear()
    taken = taker.start("run", job, "--worker", CALL_WORKER)
    until(lambda: len(cluster.hosts("working")) == 2)
    backup = cluster.own(Postgres(like=cluster.server))

    # As if it had given the job back, and had died before the answer came.
    proxy.cut = lambda statement: "before"
    giver.kill()
    cluster.sql("UPDATE atmost.shares SET held = '{}' WHERE held <> '{}'; UPDATE atmost.batches SET more_to_offer = true")
    taker.finish(taken)
    assert taker.lines() == ["1"]
    restore(cluster, backup)

    again = giver.start("run", job, "--worker", CALL_WORKER, "--database", cluster.env["ATMOST_DATABASE"])
    await_log(again, "until it has heard from")
    assert giver.lines() == []
    taker.atmost("verify", code=5)
    await_log(again, REWOUND)
    cluster.atmost("verify", "--repair", "--nothing-ran-since")
    giver.finish(again)
    assert giver.lines() == [] and cluster.counts() == {"succeeded": 1}


def test_a_host_notices_a_restore_from_before_the_batch(own_cluster):
    cluster, host = own_cluster, own_cluster.host()
    host.atmost("run", cluster.job("earlier", count=1, shell="true"))
    backup = cluster.own(Postgres(like=cluster.server))
    job = cluster.job(count=20)
    host.atmost("run", job)
    restore(cluster, backup)
    assert REWOUND in host.atmost("run", cluster.job("later", count=1), code=5).stderr
    assert REWOUND in host.atmost("run", job, code=5).stderr
    cluster.atmost("verify", "--repair")
    assert "forgotten" in host.atmost("run", job, code=2).stderr
    host.atmost("run", job, "--accept-new-keys")
    cluster.assert_each_once(20)


def test_a_promoted_synchronous_standby_has_lost_nothing(own_cluster):
    cluster = own_cluster
    proxy = behind_a_proxy(cluster)
    standby = cluster.own(Postgres(like=cluster.server)).follow(cluster.server)
    cluster.server.sql("ALTER SYSTEM SET synchronous_standby_names = '*'")
    cluster.server.sql("SELECT pg_reload_conf()")
    until(lambda: cluster.server.sql("SELECT sync_state FROM pg_stat_replication") == "sync")
    runs = start_hosts(cluster, jobs=200)
    promote(cluster, standby, proxy)
    for _, run in runs:
        await_log(run, REWOUND)
    cluster.atmost("verify", "--repair", "--nothing-ran-since")
    for host, run in runs:
        assert "asynchronous" not in host.finish(run)
    cluster.assert_each_once(200)


def test_a_promoted_standby_that_lagged_is_noticed(own_cluster):
    cluster = own_cluster
    proxy = behind_a_proxy(cluster)
    standby = cluster.own(Postgres(like=cluster.server)).follow(cluster.server)
    until(lambda: cluster.server.sql("SELECT count(*) FROM pg_stat_replication") == "1")
    runs = start_hosts(cluster)
    until(lambda: standby.sql("SELECT count(*) FROM pg_tables WHERE schemaname = 'atmost'", cluster.database) != "0")
    until(lambda: standby.sql("SELECT count(*) FROM atmost.shares", cluster.database) == "2")
    standby.crash()
    go_on(cluster)
    cluster.server.crash()
    standby.start()
    promote(cluster, standby, proxy)
    for _, run in runs:
        await_log(run, REWOUND)
    cluster.atmost("verify", "--repair", "--nothing-ran-since")
    for host, run in runs:
        assert "asynchronous standby" in host.finish(run)
    cluster.assert_each_once(300)


def test_a_cancelled_wait_for_the_standby_is_no_acknowledgement(own_cluster):
    cluster, host = own_cluster, own_cluster.host()
    cluster.atmost("submit", cluster.job(count=10, shell=HELD))
    run = host.start("run", "--join", "batch", "-j", 1)
    cluster.await_effects(1)
    cluster.server.sql("ALTER SYSTEM SET synchronous_standby_names = 'absent'")
    cluster.server.sql("SELECT pg_reload_conf()")
    cancel = "SELECT count(pg_cancel_backend(pid)) FROM pg_stat_activity WHERE wait_event = 'SyncRep'"
    until(lambda: cluster.server.sql(cancel) == "1")
    cluster.write("go", "")
    for _ in range(4):
        until(lambda: cluster.server.sql(cancel) == "1")
    assert len(cluster.lines()) == 1
    cluster.server.sql("ALTER SYSTEM RESET synchronous_standby_names")
    cluster.server.sql("SELECT pg_reload_conf()")
    host.finish(run)
    cluster.assert_each_once(10)
