import numpy as np
import pytest

from kronfw import Context
from kronfw_plugins.features.words import Tfidf


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("मेरो खाता, पैसा।", "मेरो खाता पैसा"),
        ("வங்கி அட்டை", "வங்கி அட்டை"),
        ("كَتَبَ می\u200cخواهم", "كَتَبَ می\u200cخواهم"),
        ("银行卡 the Card", "银行 行卡 card"),
        ("ນະຄອນ", "ນະ ະຄ ຄອ ອນ"),
    ],
)
def test_words_keep_their_marks_and_unspaced_scripts_give_pairs(text, words):
    features = Tfidf()
    features.fit(np.array([text, text], object), Context(2))
    assert set(features.words_.split(" ")) == set(words.split(" "))
