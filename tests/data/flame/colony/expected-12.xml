<states>
<itno>12</itno>
<environment>
<plenty>2.200000</plenty>
<GSL_RNG_SEED>0</GSL_RNG_SEED>
</environment>
<xagent>
<name>Cell</name>
<id>34</id>
<x>3.922847</x>
<y>3.257349</y>
<food>0.809102</food>
<meals>{10, 11, 12}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>33</id>
<x>2.952868</x>
<y>4.346793</y>
<food>0.825679</food>
<meals>{13, 10, 11}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>30</id>
<x>0.217663</x>
<y>5.028291</y>
<food>1.168538</food>
<meals>{9, 10, 10}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>28</id>
<x>4.699099</x>
<y>5.362247</y>
<food>1.303597</food>
<meals>{11, 7, 9}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>27</id>
<x>3.564911</x>
<y>3.451627</y>
<food>0.786138</food>
<meals>{13, 12, 12}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>26</id>
<x>1.447048</x>
<y>5.018152</y>
<food>0.967766</food>
<meals>{10, 13, 12}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>25</id>
<x>1.233610</x>
<y>4.320151</y>
<food>1.054318</food>
<meals>{9, 12, 11}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>22</id>
<x>3.865184</x>
<y>3.602362</y>
<food>0.803678</food>
<meals>{11, 11, 12}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>21</id>
<x>3.246685</x>
<y>3.072191</y>
<food>0.779299</food>
<meals>{12, 12, 12}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>20</id>
<x>2.959472</x>
<y>5.281810</y>
<food>1.213085</food>
<meals>{8, 6, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>19</id>
<x>1.251491</x>
<y>1.814815</y>
<food>1.564090</food>
<meals>{6, 7, 8}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>17</id>
<x>4.207146</x>
<y>1.919162</y>
<food>1.080231</food>
<meals>{11, 9, 8}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>16</id>
<x>2.636510</x>
<y>1.560382</y>
<food>1.233018</food>
<meals>{6, 7, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>15</id>
<x>3.368983</x>
<y>2.470485</y>
<food>0.814449</food>
<meals>{12, 12, 10}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>14</id>
<x>1.691554</x>
<y>2.577775</y>
<food>1.222468</food>
<meals>{8, 10, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>13</id>
<x>-0.651077</x>
<y>1.371285</y>
<food>1.637356</food>
<meals>{8, 8, 8}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>10</id>
<x>5.737583</x>
<y>0.683027</y>
<food>1.572329</food>
<meals>{6, 7, 6}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>9</id>
<x>3.267573</x>
<y>1.022539</y>
<food>1.176809</food>
<meals>{8, 7, 9}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>8</id>
<x>1.696950</x>
<y>-0.108608</y>
<food>1.585428</food>
<meals>{7, 6, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>7</id>
<x>1.087412</x>
<y>1.271934</y>
<food>1.606115</food>
<meals>{7, 9, 8}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>6</id>
<x>-0.187042</x>
<y>1.200673</y>
<food>1.636895</food>
<meals>{8, 10, 8}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>4</id>
<x>3.094356</x>
<y>-0.044486</y>
<food>1.488778</food>
<meals>{9, 5, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>2</id>
<x>3.614080</x>
<y>2.367416</y>
<food>0.960901</food>
<meals>{8, 9, 9}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>0</id>
<x>-1.317383</x>
<y>2.210535</y>
<food>1.498701</food>
<meals>{7, 10, 11}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>31</id>
<x>0.513398</x>
<y>5.538263</y>
<food>1.125487</food>
<meals>{10, 10, 12}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>29</id>
<x>4.708082</x>
<y>4.220268</y>
<food>1.107224</food>
<meals>{8, 6, 10}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>23</id>
<x>3.181931</x>
<y>3.885528</y>
<food>0.746206</food>
<meals>{14, 12, 14}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>11</id>
<x>5.283499</x>
<y>0.789699</y>
<food>1.449234</food>
<meals>{5, 7, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>3</id>
<x>2.629546</x>
<y>-0.139256</y>
<food>1.686311</food>
<meals>{5, 6, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>464</id>
<x>2.078013</x>
<y>0.332107</y>
<food>1.315548</food>
<meals>{9, 7, 9}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>82</id>
<x>3.865932</x>
<y>4.311430</y>
<food>0.823915</food>
<meals>{14, 13, 12}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>669</id>
<x>4.665493</x>
<y>4.799677</y>
<food>1.125188</food>
<meals>{8, 8, 10}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>24</id>
<x>0.427126</x>
<y>4.785883</y>
<food>1.101937</food>
<meals>{12, 12, 12}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>35</id>
<x>5.707728</x>
<y>5.155401</y>
<food>1.598345</food>
<meals>{5, 6, 8}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>114</id>
<x>4.901384</x>
<y>4.598378</y>
<food>1.320157</food>
<meals>{7, 7, 10}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>81</id>
<x>0.675992</x>
<y>6.350049</y>
<food>1.202737</food>
<meals>{8, 10, 9}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>53</id>
<x>4.545774</x>
<y>5.954724</y>
<food>1.866135</food>
<meals>{5, 5, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>0</id>
<x>1.743090</x>
<y>5.020412</y>
<food>0.968336</food>
<meals>{14, 11, 13}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>18</id>
<x>1.809249</x>
<y>3.707904</y>
<food>0.956508</food>
<meals>{9, 11, 11}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>32</id>
<x>0.964071</x>
<y>5.608921</y>
<food>1.075900</food>
<meals>{9, 11, 11}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>378</id>
<x>-0.582213</x>
<y>3.301490</y>
<food>1.703278</food>
<meals>{6, 7, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>431</id>
<x>1.967212</x>
<y>5.151435</y>
<food>0.958372</food>
<meals>{11, 10, 12}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>493</id>
<x>0.203845</x>
<y>2.650935</y>
<food>1.608587</food>
<meals>{5, 9, 8}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>1</id>
<x>-0.183680</x>
<y>0.883123</y>
<food>1.760284</food>
<meals>{5, 8, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>815</id>
<x>-0.895867</x>
<y>1.724188</y>
<food>1.567311</food>
<meals>{9, 11, 8}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>786</id>
<x>0.057103</x>
<y>5.037547</y>
<food>1.202349</food>
<meals>{9, 9, 10}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>328</id>
<x>-0.663547</x>
<y>4.815321</y>
<food>1.632347</food>
<meals>{6, 6, 6}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>129</id>
<x>0.967222</x>
<y>5.060918</y>
<food>1.088769</food>
<meals>{9, 10, 12}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>12</id>
<x>-2.001901</x>
<y>1.498985</y>
<food>1.731554</food>
<meals>{7, 8, 6}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>339</id>
<x>-1.760038</x>
<y>2.498085</y>
<food>1.538360</food>
<meals>{8, 7, 9}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>5</id>
<x>5.088720</x>
<y>0.091941</y>
<food>1.490110</food>
<meals>{6, 6, 6}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>542</id>
<x>5.006673</x>
<y>0.067490</y>
<food>1.391298</food>
<meals>{8, 7, 6}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>177</id>
<x>4.843247</x>
<y>0.814021</y>
<food>1.309398</food>
<meals>{8, 7, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>176</id>
<x>4.672302</x>
<y>-0.139134</y>
<food>1.384969</food>
<meals>{7, 6, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>596</id>
<x>1.838311</x>
<y>-1.378797</y>
<food>1.756752</food>
<meals>{3, 4, 5}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>352</id>
<x>1.858235</x>
<y>-0.957144</y>
<food>1.639797</food>
<meals>{3, 4, 6}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>954</id>
<x>4.948585</x>
<y>6.336105</y>
<food>1.459650</food>
<meals>{5, 4, 5}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>710</id>
<x>-1.818944</x>
<y>3.485379</y>
<food>1.429186</food>
<meals>{5, 3, 6}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>222</id>
<x>-1.688963</x>
<y>3.311287</y>
<food>1.507519</food>
<meals>{5, 3, 5}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>818</id>
<x>4.269745</x>
<y>6.577831</y>
<food>1.361408</food>
<meals>{5, 4, 6}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>109</id>
<x>-2.443116</x>
<y>1.803863</y>
<food>1.180715</food>
<meals>{6, 5, 4}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>506</id>
<x>-2.443116</x>
<y>1.803863</y>
<food>1.180715</food>
<meals>{6, 5, 4}</meals>
</xagent>
<xagent>
<name>Keeper</name>
<id>2</id>
<total>126.931708</total>
<first>818</first>
</xagent>
<xagent>
<name>Keeper</name>
<id>1</id>
<total>123.239155</total>
<first>352</first>
</xagent>
<xagent>
<name>Keeper</name>
<id>0</id>
<total>129.841025</total>
<first>222</first>
</xagent>
</states>
