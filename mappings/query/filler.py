"""The parts of a typed sentence that only ask, and say nothing of its subject: "I'm looking for", "por favor".

Records seldom have these words, so they would count as the rarest and most telling of the query.
"""

import re

_ADVERB = r"(?:(?:also|especially|just|mainly|mostly|not|only|particularly|really|still)\s+){0,3}"
_PHRASES = (
    # English
    rf"(?:(?:i|we)(?:\s+am|\s+are|['’]m|['’]re)\s+{_ADVERB}|^\s*)(?:interested|(?:looking|searching)\s+for)",
    rf"i(?:\s+(?:would|do|don['’]t)|['’]d)?\s+{_ADVERB}(?:need|want|like|be\s+{_ADVERB}(?:interested|grateful))"
    r"(?:\s+to\s+(?:find(?:\s+out)?|get|know|learn|read|receive|see|teach))?",
    r"(?:find|give|help|send|show|tell)\s+(?:me|us)(?:\s+find)?|you\s+(?:find|recommend|suggest)|please",
    r"not\s+(?:always|exclusively|just|necessarily|only|sure)|for\s+(?:example|instance)|e\. ?g\.|i\. ?e\.|etc",
    # The ends of English contractions, and the whole of a negative one.
    r"\w{2,6}n['’]t|(?<=\w['’])(?:s|m|d|ll|ve|re)",
    # Spanish and Portuguese
    r"(?:busco|buscamos|necesito|necesitamos|quiero|quisiera|(?:me|nos)\s+(?:gustar[ií]a|interesan?)"
    r"|(?:estoy|estamos|estou)\s+(?:buscando|procurando)|procuro|preciso\s+de|quero|gostaria(?:\s+de)?)"
    r"(?:\s+(?:encontrar|saber|enseñar|ensinar))?|por\s+(?:favor|ejemplo|exemplo)",
    # French, German, Italian and Dutch
    r"(?:je|nous)\s+(?:(?:re)?cherch(?:e|ons)|voud(?:rais|rions)|veux)(?:\s+(?:trouver|savoir))?"
    r"|j['’]ai\s+besoin|s['’]il\s+(?:vous|te)\s+pla[iî]t|par\s+exemple",
    r"ich\s+(?:suche|brauche|möchte)|vorrei|sto\s+cercando|ho\s+bisogno|ik\s+(?:zoek|wil)",
)
_FILLER = re.compile(rf"(?<!\w)(?:{'|'.join(_PHRASES)})(?!\w)", re.IGNORECASE)


def filler_in(text: str) -> set[int]:
    """The offsets of the characters that are filler."""
    return {offset for found in _FILLER.finditer(text) for offset in range(*found.span())}
