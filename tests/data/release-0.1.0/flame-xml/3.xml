<states>
<itno>3</itno>
<environment>
<plenty>2.200000</plenty>
<GSL_RNG_SEED>0</GSL_RNG_SEED>
</environment>
<xagent>
<name>Cell</name>
<id>34</id>
<x>4.783482</x>
<y>4.839245</y>
<food>1.611238</food>
<meals>{7, 8, 9}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>33</id>
<x>3.619520</x>
<y>4.334830</y>
<food>1.837845</food>
<meals>{3, 6, 8}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>30</id>
<x>0.351243</x>
<y>4.680691</y>
<food>1.993655</food>
<meals>{5, 5, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>28</id>
<x>3.661222</x>
<y>4.739129</y>
<food>1.514400</food>
<meals>{7, 9, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>27</id>
<x>2.984795</x>
<y>3.463789</y>
<food>1.664450</food>
<meals>{8, 11, 10}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>26</id>
<x>1.841231</x>
<y>3.873428</y>
<food>1.710380</food>
<meals>{7, 10, 9}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>25</id>
<x>0.999284</x>
<y>3.873425</y>
<food>1.722814</food>
<meals>{9, 8, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>22</id>
<x>3.641109</x>
<y>2.725123</y>
<food>1.593469</food>
<meals>{7, 9, 8}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>21</id>
<x>2.761263</x>
<y>3.181774</y>
<food>1.574038</food>
<meals>{7, 11, 9}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>20</id>
<x>2.221050</x>
<y>3.316348</y>
<food>1.501952</food>
<meals>{6, 8, 12}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>19</id>
<x>1.769798</x>
<y>3.331256</y>
<food>1.843376</food>
<meals>{8, 8, 9}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>18</id>
<x>0.842019</x>
<y>3.071108</y>
<food>1.909479</food>
<meals>{6, 9, 6}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>17</id>
<x>5.271630</x>
<y>1.638269</y>
<food>1.889459</food>
<meals>{6, 4, 6}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>16</id>
<x>3.297853</x>
<y>2.249695</y>
<food>1.318816</food>
<meals>{9, 10, 11}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>15</id>
<x>3.546247</x>
<y>1.667598</y>
<food>1.679719</food>
<meals>{8, 10, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>14</id>
<x>1.512050</x>
<y>2.375692</y>
<food>1.654978</food>
<meals>{7, 10, 11}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>13</id>
<x>0.417089</x>
<y>1.043071</y>
<food>1.683343</food>
<meals>{8, 8, 8}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>10</id>
<x>3.962160</x>
<y>1.150817</y>
<food>1.454244</food>
<meals>{7, 11, 10}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>9</id>
<x>2.627087</x>
<y>0.854228</y>
<food>1.465096</food>
<meals>{8, 10, 8}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>8</id>
<x>1.281539</x>
<y>0.562141</y>
<food>1.583160</food>
<meals>{10, 10, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>7</id>
<x>0.811596</x>
<y>1.047087</y>
<food>1.836493</food>
<meals>{8, 8, 8}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>6</id>
<x>0.680394</x>
<y>1.088939</y>
<food>1.831955</food>
<meals>{6, 8, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>5</id>
<x>5.046698</x>
<y>0.138658</y>
<food>1.821227</food>
<meals>{4, 5, 7}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>4</id>
<x>4.499407</x>
<y>0.997965</y>
<food>1.424143</food>
<meals>{8, 9, 8}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>2</id>
<x>2.282126</x>
<y>-0.056360</y>
<food>1.923588</food>
<meals>{5, 6, 6}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>1</id>
<x>0.641417</x>
<y>0.229244</y>
<food>1.846365</food>
<meals>{7, 6, 6}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>0</id>
<x>-0.334875</x>
<y>0.132139</y>
<food>2.167039</food>
<meals>{4, 3, 6}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>31</id>
<x>0.373364</x>
<y>5.448202</y>
<food>2.076526</food>
<meals>{6, 6, 3}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>29</id>
<x>5.354582</x>
<y>3.994806</y>
<food>1.484293</food>
<meals>{3, 7, 5}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>23</id>
<x>4.777544</x>
<y>3.509182</y>
<food>1.280441</food>
<meals>{6, 8, 9}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>11</id>
<x>4.699511</x>
<y>0.676373</y>
<food>1.329144</food>
<meals>{6, 11, 8}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>3</id>
<x>2.790434</x>
<y>-0.256877</y>
<food>1.533052</food>
<meals>{7, 8, 5}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>464</id>
<x>3.697055</x>
<y>-0.556948</y>
<food>1.479296</food>
<meals>{7, 7, 6}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>542</id>
<x>5.367384</x>
<y>0.495831</y>
<food>1.548318</food>
<meals>{6, 6, 6}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>82</id>
<x>4.561429</x>
<y>3.391295</y>
<food>1.290058</food>
<meals>{6, 7, 9}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>669</id>
<x>5.217087</x>
<y>3.894603</y>
<food>1.459628</food>
<meals>{3, 9, 5}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>32</id>
<x>1.939139</x>
<y>5.457734</y>
<food>2.147413</food>
<meals>{4, 6, 1}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>24</id>
<x>-0.998814</x>
<y>3.857839</y>
<food>1.430343</food>
<meals>{5, 5, 2}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>12</id>
<x>-0.995689</x>
<y>1.563060</y>
<food>1.230680</food>
<meals>{4, 5, 3}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>35</id>
<x>5.279125</x>
<y>5.825291</y>
<food>1.260118</food>
<meals>{2, 5, 3}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>786</id>
<x>-0.106689</x>
<y>5.962522</y>
<food>1.107230</food>
<meals>{6, 4, 3}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>954</id>
<x>5.349664</x>
<y>5.596242</y>
<food>1.327072</food>
<meals>{2, 4, 3}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>114</id>
<x>5.349664</x>
<y>5.596242</y>
<food>1.327072</food>
<meals>{2, 4, 3}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>81</id>
<x>-0.106689</x>
<y>5.962522</y>
<food>1.107230</food>
<meals>{6, 4, 3}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>53</id>
<x>5.279125</x>
<y>5.825291</y>
<food>1.260118</food>
<meals>{2, 5, 3}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>109</id>
<x>-0.995689</x>
<y>1.563060</y>
<food>1.230680</food>
<meals>{4, 5, 3}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>378</id>
<x>-0.998814</x>
<y>3.857839</y>
<food>1.430343</food>
<meals>{5, 5, 2}</meals>
</xagent>
<xagent>
<name>Cell</name>
<id>0</id>
<x>1.939139</x>
<y>5.457734</y>
<food>2.147413</food>
<meals>{4, 6, 1}</meals>
</xagent>
<xagent>
<name>Keeper</name>
<id>2</id>
<total>60.382116</total>
<first>542</first>
</xagent>
<xagent>
<name>Keeper</name>
<id>1</id>
<total>52.603575</total>
<first>82</first>
</xagent>
<xagent>
<name>Keeper</name>
<id>0</id>
<total>64.225390</total>
<first>954</first>
</xagent>
</states>
