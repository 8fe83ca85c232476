"""Chooses between the pronunciations of a homograph by the words around it."""

from fmllr_tools.frontend.languages.english.arpabet import marked_phones
from fmllr_tools.frontend.languages.english.pronunciation import WORD_CLASSES, variants
from fmllr_tools.frontend.languages.interface import WordInPhrase
from fmllr_tools.frontend.phonology.syllables import Marked

# Each word's less usual pronunciation, and the cue words that select it. A cue marked `<` must come
# just before the word, one marked `>` just after it, and any other anywhere nearby.
_SENSES = {
    "lead": (
        "L EH1 D",
        ">pipe >pipes >paint >poisoning >weight >weights >pencil >shot >acid >balloon >crystal "
        "<of <molten <like <contains <contain zinc copper tin metal mercury heavy",
    ),
    "bass": ("B AE1 S", "<sea <striped <largemouth caught catch fish fishing lake trout grilled"),
    "minute": (
        "M AY0 N UW1 T",
        ">amount >amounts >detail >details >quantity >quantities >particle >particles >trace "
        ">traces >fraction >difference >differences >change >changes >speck <very <so <too",
    ),
    "dove": (
        "D OW1 V",
        "<i <he <she <we <they <you <it <dove >into >in >off >under >down >headfirst",
    ),
    "wound": ("W AW1 N D", ">up >around >down >through >round >tightly >its <he <she <they <we <i"),
    "wind": ("W AY1 N D", ">up >down"),
    "winds": ("W AY1 N D Z", ">up >down >through <road <path <river <it"),
    "tears": ("T EH1 R Z", ">apart >open >off >through >it <he <she <it"),
    "tear": ("T EH1 R", ">apart >open >off >down >it wear"),
    "bow": ("B AW1", ">down >out >before >to ship stern took take"),
    "bows": ("B AW1 Z", ">down >out >before >to <he <she"),
    "row": ("R AW1", "<blazing <furious <terrible >erupted >broke"),
    "sow": ("S AW1", "<the <a <old piglets"),
    "live": (
        "L AY1 V",
        ">music >show >concert >broadcast >stream >performance >wire >tv <go <is <goes",
    ),
    "read": ("R EH1 D", "yesterday ago <already <once"),
    "close": ("K L OW1 S", ">to >by >friend >friends >enough >call <very <so <too <is <was <quite"),
    "polish": ("P OW1 L IH0 SH", ">language >people >city >government >border <speak <speaks <in"),
    "resume": ("R EH1 Z AH0 M EY2", "<a <my <your <his <her <their"),
    "does": ("D OW1 Z", "bucks fawns"),
}
# The last vowel of these words is full in the verb, and weak in the noun or adjective.
_ENDING_IN_ATE = "graduate moderate alternate appropriate approximate associate delegate deliberate"
_ENDING_IN_ATE += " duplicate elaborate advocate coordinate intimate articulate aggregate"
_SUBJECTS = ("i", "you", "we", "they", "not", "please")


def by_sense(word: WordInPhrase) -> list[Marked] | None:
    """Return the phones of a homograph if the nearby words select a sense, and otherwise None."""
    if word.text in _ENDING_IN_ATE.split():
        previous_class = WORD_CLASSES.get(word.previous or "")
        is_verb = word.previous in _SUBJECTS or previous_class in ("to", "modal")
        return next((v for v in variants(word.text) if (v[-2][0] == "ey") == is_verb), None)
    if word.text not in _SENSES:
        return None
    phones, cues = _SENSES[word.text]
    found = {*word.phrase, f"<{word.previous}", f">{word.following}"} & set(cues.split())
    is_noun = WORD_CLASSES.get(word.previous or "") in ("det", "possessive")
    is_verb_cue = word.text in ("dove", "wound", "wind", "winds", "tear", "tears")
    return marked_phones(phones) if found and not (is_noun and is_verb_cue) else None
