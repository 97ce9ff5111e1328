"""The mathematics: pure functions of numpy arrays. Articles are those of Delegated Regulation 2015/35."""
