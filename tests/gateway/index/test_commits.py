from gateway.index.commits import CommitClock


class Time:
    seconds = 0.0

    def __call__(self):
        return self.seconds


def test_only_harvested_records_wait_longer_and_only_while_no_gateway_runs():
    now = Time()
    clock = CommitClock(1, now)
    clock.applied(only_harvested=False)
    clock.applied(only_harvested=True)
    now.seconds = 1
    assert clock.is_due(0, served=False)

    with clock.committing():
        pass
    clock.applied(only_harvested=True)
    now.seconds = 2
    assert (clock.is_due(0, served=True), clock.is_due(0, served=False)) == (True, False)
    now.seconds = 9
    assert clock.is_due(0, served=False)


def test_a_deposit_that_waited_through_a_long_commit_gets_the_next_at_once_and_no_more():
    now = Time()
    clock = CommitClock(1, now)
    with clock.committing():
        now.seconds = 1.2
    assert (clock.may_commit(), clock.is_due(0, True), clock.is_due(7, True)) == (True, False, True)

    with clock.committing():
        now.seconds = 2
    assert not clock.may_commit()
    now.seconds = 2.5
    assert (clock.may_commit(), clock.is_due(7, True), clock.is_due(8, True)) == (True, False, True)
