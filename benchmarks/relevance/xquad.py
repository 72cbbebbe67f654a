"""XQuAD as a test of retrieval: 240 passages, and 1,190 questions that each have one relevant passage."""

import gzip
import json

from benchmarks.relevance.cranfield import Document, Question
from benchmarks.rig.records import DATA


def load(language: str) -> tuple[list[Document], list[Question]]:
    """Each language has the same passages and questions, in the same order. A passage is given no title."""
    articles = json.loads(gzip.decompress((DATA / f"relevance/xquad.{language}.json.gz").read_bytes()))[
        "data"
    ]
    documents, questions = [], []
    for passage in (each for article in articles for each in article["paragraphs"]):
        documents.append(Document(len(documents) + 1, "", "", passage["context"].lstrip("\ufeff")))
        for asked in passage["qas"]:
            questions.append(Question(len(questions) + 1, (), {len(documents): 1}, asked["question"]))
    return documents, questions
