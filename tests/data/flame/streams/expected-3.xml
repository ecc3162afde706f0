<states>
<itno>3</itno>
<environment>
<GSL_RNG_SEED>99</GSL_RNG_SEED>
<steps_seen>2</steps_seen>
</environment>
<xagent>
<name>Gambler</name>
<id>3</id>
<luck>4.424219</luck>
<order>{8, 2, 0, 6, 4, 5, 3, 1, 7}</order>
</xagent>
<xagent>
<name>Gambler</name>
<id>2</id>
<luck>3.805864</luck>
<order>{0, 2, 4, 6, 8, 5, 7, 3, 1}</order>
</xagent>
<xagent>
<name>Gambler</name>
<id>1</id>
<luck>-3.953853</luck>
<order>{6, 4, 8, 0, 2, 7, 1, 3, 5}</order>
</xagent>
<xagent>
<name>Gambler</name>
<id>0</id>
<luck>-6.182092</luck>
<order>{4, 8, 6, 0, 2, 5, 7, 3, 1}</order>
</xagent>
</states>
