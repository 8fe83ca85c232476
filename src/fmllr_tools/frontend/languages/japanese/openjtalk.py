"""Japanese phones, named as in Open JTalk. A capital vowel is devoiced."""

from fmllr_tools.frontend.phonology.phone_sets import PhoneSet
from fmllr_tools.frontend.phonology.phonetics import ipa_features
from fmllr_tools.frontend.phonology.tables import table

PHONES = table(
    """a=ä i=i u=ɯ e=e o=o A=ḁ̈ I=i̥ U=ɯ̥ E=e̥ O=o̥ N=ɴ cl=ʔ b=b by=bʲ ch=t͡ɕ d=d dy=dʲ f=ɸ g=ɡ gw=ɡʷ
    gy=ɡʲ h=h hy=ç j=d͡ʑ k=k kw=kʷ ky=kʲ m=m my=mʲ n=n ny=ɲ p=p py=pʲ r=ɾ ry=ɾʲ s=s sh=ɕ t=t ts=t͡s
    ty=tʲ v=v w=w y=j z=z"""
)
_KNOWN_NAMES = PHONES | {"fy": "ɸʲ"}


class _OpenJtalk(PhoneSet):
    def own_features(self, phone: str) -> frozenset[str] | None:
        if phone not in _KNOWN_NAMES:
            return None
        return ipa_features(_KNOWN_NAMES[phone]) | ({"moraic"} if phone in ("N", "cl") else set())

    def ipa(self, phone: str) -> str:
        return _KNOWN_NAMES.get(phone, phone)

    def heard_as(self, phone: str) -> str | None:
        return "hʲ" if phone == "hy" else None


OPENJTALK = _OpenJtalk()
