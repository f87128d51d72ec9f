from kronfw_huber import Huber

from kronfw.testing import check_regularizer


def test_huber_keeps_the_contract():
    check_regularizer(Huber(delta=0.5))
