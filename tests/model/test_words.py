from itertools import product

import numpy as np
import pytest

from kronfw._model.words import distinctive_words


def names(*clusters, count=3):
    texts = np.array([text for cluster in clusters for text in cluster], object)
    labels = np.repeat(np.arange(len(clusters)), list(map(len, clusters)))
    return distinctive_words(texts, labels, count)


@pytest.mark.parametrize(
    ("frames", "topics"),
    [
        (
            ["Why hasn't my {} gone through?", "I can’t see the {}", "{} failed", "Where's a {}?"],
            ["top up", "direct debit", "refund"],
        ),
        (["मेरो {} कहाँ छ?", "मलाई {} चाहियो।", "{} हरायो", "नयाँ {}"], ["बैंक खाता", "राहदानी"]),
        (["我的{}在哪里？", "怎么申请{}", "{}丢了", "请问{}能改吗"], ["信用卡", "飞机票", "密码"]),
        (
            ["{}をなくした", "新しい{}がほしい", "私の{}はどこ", "{}です"],
            ["クレジットカード", "切符"],
        ),
        (["ฉันทำ{}หาย", "ขอ{}ใหม่", "{}อยู่ไหน", "มี{}ไหม"], ["บัตรเครดิต", "น้ำดื่ม"]),
        (["Где {}?", "Мне нужен {}", "{} пропал", "Вот {}!"], ["новый паспорт", "билет"]),
    ],
)
def test_a_cluster_is_named_by_its_whole_phrase(frames, topics):
    clusters = [[frame.format(topic) for frame in frames] * 3 for topic in topics]
    assert [found[0] for found in names(*clusters)] == topics


def test_names_have_no_contractions_numbers_or_repeats():
    texts = [f"It hasn't {a}, {b} 20x" for a, b in product(["charged", "charges"], ["fee", "fee"])]
    assert names(texts, ["rain", "rain"]) == [["fee", "charged"], ["rain"]]


def test_texts_without_words_and_lone_texts_are_no_fault():
    assert names(["", "123 !"], ["Snow"], [], ["x " * 5_000]) == [[]] * 4  # none quotes one text
    assert names(["red wine", "red wine", "tea"], count=1) == [["red wine"]]
