"""The mathematics: pure functions of numpy arrays.

An article is written "Art. 42", so search for it in that form. Articles and annexes are those of Delegated Regulation
(EU) 2015/35, unless the Directive (2009/138/EC) or another source is named.
"""
