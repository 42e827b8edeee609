"""Findings as HTML, for a notebook."""

import html

from orchestrator.answer import prose
from orchestrator.answer.findings import Findings
from orchestrator.answer.rows import best_rows


def _tags(tag: str, texts: list[str]) -> str:
    # The classes keep MathJax 2 and 3 from reading dollar signs in a label as a formula.
    return "".join(f'<{tag} class="tex2jax_ignore mathjax_ignore">{html.escape(text)}</{tag}>' for text in texts)


def as_html(found: Findings) -> str:
    header, rows = best_rows(found)
    lines = "".join(f"<tr>{line}</tr>" for line in [_tags("th", header), *(_tags("td", row) for row in rows)])
    answer = prose.answer_of(found)
    opening = _tags("h4", [answer.headline]) + _tags("p", answer.opening())
    return f"{opening}<table>{lines}</table>{_tags('p', [*answer.assumptions, prose.footnote(found)])}"
