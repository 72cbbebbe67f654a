"""The guide to adding a search API works as it is written."""

import asyncio
import json
import re
import shlex

from aiohttp import web

from tests.support.programs import ROOT

PAGE = (ROOT / "docs/use/adding-a-service.md").read_text("utf-8")


def block(language):
    return re.search(rf"^```{language}\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)[1]


async def lessons(request):
    """The guide's invented service. It holds the lesson that the guide shows and two more, and knows a few queries."""
    if request.path != "/api/v2/lessons":
        raise web.HTTPNotFound
    [shown] = json.loads(block("json"))["lessons"]
    held = [
        shown,
        shown | {"id": 2, "title": "Fracciones de pizza", "lang": "es"},
        shown | {"id": 3, "title": "Rivers"},
    ]

    def has(lesson, term):
        field, _, word = term.rpartition(":")
        return word.lower() in (lesson[field] if field else f"the {lesson['title']}").lower()

    def meets(lesson, query):
        wanted, _, unwanted = query.partition(" AND NOT ")
        found = any(all(has(lesson, term) for term in part.split(" AND ")) for part in wanted.split(" OR "))
        return found and not (unwanted and has(lesson, unwanted))

    asked = request.query
    found = [
        each
        for each in held
        if asked.get("lang") in (None, each["lang"]) and (asked["q"][0] != '"' and meets(each, asked["q"]))
    ]
    return web.json_response(
        {"meta": {"found": len(found)}, "lessons": found[int(asked["offset"]) :][: int(asked["limit"])]}
    )


def test_the_guides_profile_and_rules_take_under_forty_lines():
    assert len((block("turtle") + block("toml profile")).splitlines()) < 40


async def test_the_guides_commands_print_what_it_shows(lodegate, serve_handler, tmp_path):
    url = await serve_handler(lessons)
    (tmp_path / "lodegate-data/rules").mkdir(parents=True)
    (tmp_path / "lodegate-data/rules/lessons.ttl").write_text(block("turtle"), encoding="utf-8")
    (tmp_path / "lessons.toml").write_text(block("toml profile"), encoding="utf-8")
    for command, shown in re.findall(
        r"^\$ lodegate (.*)\n((?:(?!\$ ).*\n)*)", block("console"), re.MULTILINE
    ):
        done = await asyncio.to_thread(
            lodegate, *shlex.split(command.replace("https://lessons.example", url))
        )
        assert done.returncode == 0, done.stdout + done.stderr
        assert [line for line in shown.splitlines() if line not in done.stdout] == [], done.stdout
    assert f"{url}/lesson/4711" in done.stdout
    assert "Fracciones" not in done.stdout
