UPDATE series SET tags = '{coast,"site 7"}' WHERE id = 'MAST';
