"""English phones: CMUdict's ARPAbet in lower case, with `ax` for its unstressed AH."""

import re
from collections.abc import Sequence

from fmllr_tools.frontend.phonology.phone_sets import PhoneSet
from fmllr_tools.frontend.phonology.phonetics import ipa_features
from fmllr_tools.frontend.phonology.syllables import Marked
from fmllr_tools.frontend.phonology.tables import table

PHONES = table(
    """aa=ɑ ae=æ ah=ʌ ao=ɔ aw=aʊ ax=ə ay=aɪ eh=ɛ er=ɝ ey=eɪ ih=ɪ iy=i ow=oʊ oy=ɔɪ uh=ʊ uw=u
    b=b ch=t͡ʃ d=d dh=ð f=f g=ɡ hh=h jh=d͡ʒ k=k l=l m=m n=n ng=ŋ p=p r=ɹ s=s sh=ʃ t=t th=θ v=v w=w
    y=j z=z zh=ʒ"""
)
# Adds the allophones that label files may hold. Our own pronunciations never use them.
KNOWN_NAMES = PHONES | table("axr=ɚ ix=ɨ ux=ʉ dx=ɾ nx=ɾ̃ el=l̩ em=m̩ en=n̩ eng=ŋ̩ hv=ɦ q=ʔ")
_PHONEMES = table("axr=er ix=ih ux=uw dx=d nx=n el=ax.l em=ax.m en=ax.n eng=ax.ng hv=hh q=t")
_CLUSTERS = """p.r p.l p.y b.r b.l b.y t.r t.w d.r d.w k.r k.l k.w k.y g.r g.l g.w g.y f.r f.l f.y
    v.y th.r th.w sh.r hh.y hh.w m.y s.p s.t s.k s.m s.n s.l s.w s.f s.p.r s.p.l s.p.y s.t.r s.k.r
    s.k.l s.k.w s.k.y"""
_ONSET_CLUSTERS = frozenset(tuple(cluster.split(".")) for cluster in _CLUSTERS.split())


class _Arpabet(PhoneSet):
    def own_features(self, phone: str) -> frozenset[str] | None:
        name = re.sub("(?<=..)[012]$", "", phone.lower())
        return ipa_features(KNOWN_NAMES[name]) if name in KNOWN_NAMES else None

    def ipa(self, phone: str) -> str:
        return KNOWN_NAMES.get(phone, phone)

    def phonemes_of(self, phone: str) -> Sequence[str]:
        return _PHONEMES.get(phone.lower().rstrip("012"), phone).split(".")

    def heard_as(self, phone: str) -> str | None:
        return "ɐ" if phone == "ah" else None

    def is_onset(self, phones: Sequence[str]) -> bool:
        names = tuple(phone.lower() for phone in phones)
        return names != ("ng",) if len(names) < 2 else names in _ONSET_CLUSTERS


ARPABET = _Arpabet()


def marked_phones(arpabet: str) -> list[Marked]:
    """Convert a pronunciation in CMUdict's notation to our phones and their stresses."""
    tokens = arpabet.lower().replace("ah0", "ax0").split()
    return [
        (token[:-1], int(token[-1])) if token[-1].isdigit() else (token, None) for token in tokens
    ]
