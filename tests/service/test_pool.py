"""A worker that is suspended stands for a slow question, however fast the machine."""

import asyncio

import psutil
import pytest

from ergatic.optimisation.question import Question
from ergatic.service.web.refusals import Refusal
from ergatic.service.what_ifs import pool as pools
from ergatic.service.what_ifs.answers import Memory


class Asker:
    def __init__(self, original):
        self.pool = pools.Pool(time_limit=400, turns=1)
        self.folder = original.folder / "runs" / original.ids()[0]
        self.hung_up = False

    def ask(self, budget):
        async def gone():
            return self.hung_up

        return asyncio.create_task(self.pool.ask(self.folder, Question(budget=budget), {}, gone))

    def workers(self):
        children = (child for child in psutil.Process().children() if child.status() != psutil.STATUS_ZOMBIE)
        return [child for child in children if child.cmdline()[3:] == ["ergatic.processes.workers"]]

    async def stall(self):
        await self.ask(20000)
        [worker] = self.workers()
        worker.suspend()
        return worker


@pytest.fixture
def play(original):
    def run(scene):
        async def whole():
            asker = Asker(original)
            try:
                await asyncio.wait_for(scene(asker), 300)
            finally:
                await asker.pool.close()
            assert not asker.workers()

        asyncio.run(whole())

    return run


def test_a_slow_question_blocks_no_other_and_those_who_ask_it_share_it(play):
    async def scene(asker):
        worker = await asker.stall()
        slow = [asker.ask(21000), asker.ask(21000)]
        assert (await asker.ask(22000)).status == "optimal"
        assert not any(task.done() for task in slow)
        assert len(asker.workers()) == 2
        worker.resume()
        assert await slow[0] is await slow[1]

    play(scene)


def test_at_the_time_limit_the_worker_is_killed_and_earlier_answers_are_remembered(play):
    async def scene(asker):
        worker = await asker.stall()
        asker.pool.time_limit = 0.5
        with pytest.raises(Refusal, match=r"time limit of 0\.5 s") as refusal:
            await asker.ask(21000)
        assert (refusal.value.status, worker.is_running()) == (422, False)
        assert (await asker.ask(20000)).status == "optimal"
        assert not asker.workers()

    play(scene)


def test_too_many_slow_questions_are_refused_and_an_abandoned_one_is_stopped(play, monkeypatch):
    async def scene(asker):
        await asker.stall()
        with monkeypatch.context() as patch:
            patch.setattr(pools, "MOST_SLOW", 0)
            with pytest.raises(Refusal, match="slow questions") as refusal:
                await asker.ask(21000)
        assert refusal.value.status == 429

        await asker.ask(22000)
        worker = await asker.stall()
        asker.hung_up = True
        with pytest.raises(Refusal, match="hung up"):
            await asker.ask(21000)
        while worker.is_running():
            await asyncio.sleep(0.1)

    play(scene)


def test_a_worker_that_dies_is_replaced(play):
    async def scene(asker):
        worker = await asker.stall()
        lost = asker.ask(21000)
        await asyncio.sleep(0.3)
        worker.kill()
        with pytest.raises(Refusal, match="died"):
            await lost
        assert (await asker.ask(21000)).status == "optimal"

    play(scene)


def test_memory_forgets_what_was_used_longest_ago():
    memory = Memory(25)
    memory.put("a", 1, 10)
    memory.put("b", 2, 10)
    memory.get("a")
    memory.put("c", 3, 10)
    assert [memory.get(key) for key in "abc"] == [1, None, 3]
    memory.put("d", 4, 100)
    assert [memory.get(key) for key in "acd"] == [None, None, 4]
