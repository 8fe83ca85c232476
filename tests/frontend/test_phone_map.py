import pytest

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.phone_map import nearest_phones, read_phone_map
from fmllr_tools.frontend.phonology.tables import table
from tests.frontend.spoken import EN, JA, PL


@pytest.mark.parametrize(
    ("new", "base", "pairs"),
    [
        (JA, PL, "a=a e=ɛ o=ɔ u=u U=u j=d͡ʑ y=j sh=ɕ ch=t͡ɕ ts=t͡s h=x ny=ɲ ky=kʲ N=n r=r g=ɡ"),
        (JA, EN, "a=aa e=eh hy=hh i=iy u=uw j=jh y=y sh=sh h=hh f=f N=n"),
        (PL, EN, "ɛ=eh ɔ=ao j=y ʐ=zh x=hh"),
        (EN, JA, "l=r ah=a th=s ow=o iy=i sh=sh ch=ch"),
    ],
)
def test_nearest_phones(new, base, pairs):
    mapped = nearest_phones(new.inventory(), new, base.inventory(), base)
    assert table(pairs).items() <= mapped.items()
    assert set(mapped) == set(new.inventory())
    assert all(new.is_vowel(phone) == base.is_vowel(stand_in) for phone, stand_in in mapped.items())


@pytest.mark.parametrize("front_end", [EN, JA, PL])
def test_a_language_maps_to_itself(front_end):
    phones = front_end.inventory()
    assert nearest_phones(phones, front_end, phones, front_end) == {
        phone: phone for phone in phones
    }


def test_only_the_bases_phones_stand_in_and_unknown_sounds_are_left_out():
    assert nearest_phones(["pau", "by", "noise"], JA, ["pau", "a", "d", "s"], PL) == {"by": "d"}


@pytest.mark.parametrize(
    "text",
    [
        "sh\tɕ\ncl\tpau\n",
        "\ufeff# ja to pl\r\n\r\n sh   ɕ # close\r\ncl sil",
        'From,To\n"sh","ɕ"\ncl,pau\n',
        "sh;ɕ;\ncl;pau;\n",
        "sh -> ɕ\ncl → pau\n",
        "sh=ɕ\ncl = pau\nsh=ɕ\n",
    ],
)
def test_layouts(tmp_path, text):
    (tmp_path / "map").write_bytes(text.encode())
    assert read_phone_map(tmp_path / "map", PL.inventory()) == {"sh": "ɕ", "cl": "pau"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a a\nky k j", ":2: expected 2"),
        ("a a\na i", ":2: .*already mapped"),
        ("a aa", "no phone 'aa'. Did you mean 'a'"),
        ("a* a", "cannot name a phone"),
        ("\n", "empty"),
    ],
)
def test_faults_name_the_line(tmp_path, text, message):
    (tmp_path / "map").write_text(text)
    with pytest.raises(FmllrError, match=message):
        read_phone_map(tmp_path / "map", PL.inventory())
